// Release builds streamd's release archives and their checksums. It needs only Go.
// From the repository's root:
//
//	go run ./deploy/release v1.2.0
package main

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

// checksumFile lists the archives in the format of sha256sum.
const checksumFile = "SHA256SUMS"

var platforms = []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64", "windows/arm64"}

// validVersion matches a semantic version with Go's leading v. Such a version is also safe in a file name and a linker flag.
var validVersion = regexp.MustCompile(`^v\d+\.\d+\.\d+([-+][\w.+-]+)?$`)

func main() {
	if err := run(os.Args[1:]); err != nil && !errors.Is(err, pflag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func run(args []string) error {
	flags := pflag.NewFlagSet("go run ./deploy/release VERSION", pflag.ContinueOnError)
	out := flags.String("out", "dist", "folder for the archives")
	chosen := flags.StringSlice("platform", platforms, "platforms to build for")
	if err := flags.Parse(args); err != nil {
		return err
	}
	version := flags.Arg(0)
	if flags.NArg() != 1 || !validVersion.MatchString(version) {
		return errors.New("give one version, such as v1.2.0 or v1.2.0-rc.1")
	}
	for _, name := range *chosen {
		if !slices.Contains(platforms, name) {
			return fmt.Errorf("--platform is %q: want some of %s", name, strings.Join(platforms, ", "))
		}
	}
	if _, err := os.Stat(mainPackage); err != nil {
		return fmt.Errorf("run this from the repository's root: %w", err)
	}
	if err := os.MkdirAll(*out, 0o755); err != nil {
		return err
	}
	var checksums []byte
	for _, name := range *chosen {
		system, arch, _ := strings.Cut(name, "/")
		file, data, err := platform{system, arch}.archive(version)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		if err := os.WriteFile(filepath.Join(*out, file), data, 0o644); err != nil {
			return err
		}
		checksums = fmt.Appendf(checksums, "%x  %s\n", sha256.Sum256(data), file)
		fmt.Printf("%s  %.1f MB\n", filepath.Join(*out, file), float64(len(data))/1e6)
	}
	return os.WriteFile(filepath.Join(*out, checksumFile), checksums, 0o644)
}
