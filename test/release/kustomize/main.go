// Kustomize builds a kustomization as `kubectl kustomize` does, and prints each object as a line of JSON.
// It fails on a kind, a field or a value that Kubernetes' own types do not have.
//
// It is a module of its own, so that the service does not depend on Kubernetes' libraries.
package main

import (
	"errors"
	"fmt"
	"os"

	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	policy "k8s.io/api/policy/v1"
	"sigs.k8s.io/json"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: kustomize DIR")
		os.Exit(2)
	}
	if err := build(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func build(dir string) error {
	objects, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), dir)
	if err != nil {
		return err
	}
	for _, object := range objects.Resources() {
		text, err := object.MarshalJSON()
		if err == nil {
			err = decodeStrictly(object.GetApiVersion()+" "+object.GetKind(), text)
		}
		if err != nil {
			return fmt.Errorf("%s %s: %w", object.GetKind(), object.GetName(), err)
		}
		fmt.Printf("%s\n", text)
	}
	return nil
}

func decodeStrictly(kind string, text []byte) error {
	object := map[string]any{
		"v1 ConfigMap":                  new(core.ConfigMap),
		"v1 Service":                    new(core.Service),
		"apps/v1 Deployment":            new(apps.Deployment),
		"policy/v1 PodDisruptionBudget": new(policy.PodDisruptionBudget),
	}[kind]
	if object == nil {
		return fmt.Errorf("%s is not among the kinds that are checked", kind)
	}
	faults, err := json.UnmarshalStrict(text, object)
	return errors.Join(append(faults, err)...)
}
