// Package grantdtest runs the real grantd in a test, on a few lines of YAML. The binary is
// GRANTD_BINARY, or grantd on the path.
package grantdtest

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"grantd.example/grantd"
)

const startTimeout = time.Minute

// Serve serves YAML text until the test ends, and returns a client of that server.
func Serve(t testing.TB, org string) *grantd.Client {
	t.Helper()
	path := filepath.Join(t.TempDir(), "org.yaml")
	if err := os.WriteFile(path, []byte(org), 0o600); err != nil {
		t.Fatal(err)
	}
	return ServeFiles(t, path)
}

// ServeFiles is Serve for a file or a folder. The flags go to "grantd serve".
func ServeFiles(t testing.TB, path string, flags ...string) *grantd.Client {
	t.Helper()
	// TempDir's path holds the test's name, and can be too long for a socket.
	folder, err := os.MkdirTemp("", "grantd-")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(folder) })
	address := "unix:" + filepath.Join(folder, "socket")

	var log bytes.Buffer
	server := command(append([]string{"serve", "--from", path, "--listen", address, "--http", "127.0.0.1:0"}, flags...))
	server.Stderr = &log
	if err := server.Start(); err != nil {
		t.Fatalf("%v: put grantd on the path, or set GRANTD_BINARY", err)
	}
	running, exited := context.WithCancel(context.Background())
	go func() {
		defer exited()
		_ = server.Wait()
	}()
	stop := func() {
		_ = server.Process.Kill()
		<-running.Done()
	}
	t.Cleanup(stop)

	client, err := grantd.New(grantd.Config{Address: address, Org: "default"})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { client.Close() })
	starting, cancel := context.WithTimeout(running, startTimeout)
	defer cancel()
	if client.WaitReady(starting) != nil {
		stop()
		t.Fatalf("grantd did not start:\n%s", &log)
	}
	return client
}

func command(arguments []string) *exec.Cmd {
	binary := os.Getenv("GRANTD_BINARY")
	if binary == "" {
		binary = "grantd"
	}
	server := exec.Command(binary, arguments...)
	// The developer's own settings must not reach the test's server.
	server.Env = []string{}
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "GRANTD_") {
			server.Env = append(server.Env, variable)
		}
	}
	return server
}
