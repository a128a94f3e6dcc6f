package kafkatest

import (
	"net"
	"runtime"
	"testing"
)

func TestAFreeAddressIsReservedWithTheSystem(t *testing.T) {
	addr := FreeAddr()
	runtime.GC()
	if reserve(addr) {
		t.Errorf("%s could be handed out again", addr)
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		t.Fatal(err)
	}
	listener.Close()
}
