//go:build e2e

package cli_test

import (
	"strings"
	"testing"
)

func TestE2EBothSchemesGiveTheSameInputsOnARM(t *testing.T) {
	for arch, qemu := range map[string]string{"arm64": "qemu-aarch64", "armv7": "qemu-arm"} {
		t.Run(arch, func(t *testing.T) {
			binary, goTool := t.TempDir()+"/veriloop", []string{"env", "GOARCH=" + strings.TrimSuffix(arch, "v7"), "GOARM=7", "CGO_ENABLED=0", "go"}
			tool(t, inRepo("."), append(goTool, "test", "-count=1", "-exec", qemu, "./shared/bgv", "-rapid.checks=5")...)
			tool(t, inRepo("."), append(goTool, "build", "-o", binary, "./cmd/veriloop")...)
			sameInputs(t, qemu, binary)
		})
	}
}

func TestE2EWorkersOfAHiddenLawComeAndGoOnMosquitto(t *testing.T) {
	workersComeAndGo(t, newMosquittoSite(t))
}
