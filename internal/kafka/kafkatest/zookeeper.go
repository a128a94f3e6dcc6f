package kafkatest

import (
	"context"
	"fmt"
	"net"
	"os"
)

const zooKeeperProperty = "zookeeper.connect"

// useZooKeeper turns nodes into plain brokers that share a ZooKeeper.
func useZooKeeper(nodes []Node) {
	addr := FreeAddr()
	for _, node := range nodes {
		p := node.Properties
		p[zooKeeperProperty], p["broker.id"], p["listeners"] = addr, p["node.id"], "PLAINTEXT://"+node.Addr
		for _, name := range []string{"node.id", "process.roles", "controller.quorum.voters", "controller.listener.names"} {
			delete(p, name)
		}
	}
}

// startZooKeeper starts the one that the node names, and waits until it listens. If it names none, there is no Child.
func startZooKeeper(dir string, node Node) (keeper *Broker, err error) {
	keeper = &Broker{dir: dir, node: node}
	addr := node.Properties[zooKeeperProperty]
	if addr == "" {
		return keeper, nil
	}
	host, port, err := net.SplitHostPort(addr)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	settings := fmt.Appendf(nil, "dataDir=%s\nclientPortAddress=%s\nclientPort=%s\nadmin.enableServer=false\nforceSync=no\n", dir, host, port)
	if err := os.WriteFile(keeper.propertiesPath(), settings, 0o600); err != nil {
		return nil, err
	}
	if keeper.Child, err = keeper.java("org.apache.zookeeper.server.ZooKeeperServerMain", keeper.propertiesPath()); err != nil {
		return nil, err
	}
	err = Retry(func(ctx context.Context) error {
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", addr)
		if err == nil {
			conn.Close()
		}
		return err
	})
	if err != nil {
		keeper.Kill()
		return nil, fmt.Errorf("start ZooKeeper: %w\n%s", err, keeper.Log())
	}
	return keeper, nil
}
