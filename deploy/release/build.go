package main

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
)

const (
	mainPackage     = "./cmd/streamd"
	versionVariable = "github.com/streamd/streamd/internal/base/version.release"
)

// licenceFile matches the files that a module's licence may ask to be passed on with a binary.
var licenceFile = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice)`)

// platform is a GOOS and a GOARCH.
type platform struct{ system, arch string }

// archive builds the platform's archive, and returns its file name and its bytes.
func (p platform) archive(version string) (name string, data []byte, err error) {
	files, err := manual()
	if err != nil {
		return "", nil, err
	}
	licences, err := p.licences()
	if err != nil {
		return "", nil, err
	}
	maps.Copy(files, licences)
	program, err := p.compile(version)
	if err != nil {
		return "", nil, err
	}
	folder := fmt.Sprintf("streamd_%s_%s_%s", version, p.system, p.arch)
	if p.system == "windows" {
		files["streamd.exe"] = file{program, programMode}
		data, err = files.zip(folder)
		return folder + ".zip", data, err
	}
	files["streamd"] = file{program, programMode}
	data, err = files.tarGzip(folder)
	return folder + ".tar.gz", data, err
}

// goCommand runs the go command for the platform, without cgo and for its oldest processors.
func (p platform) goCommand(args ...string) (string, error) {
	cmd := exec.Command("go", args...)
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+p.system, "GOARCH="+p.arch, "GOAMD64=v1", "GOARM64=v8.0")
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("go %s: %w", args[0], err)
	}
	return string(out), nil
}

func (p platform) compile(version string) ([]byte, error) {
	dir, err := os.MkdirTemp("", "streamd-release-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	program := filepath.Join(dir, "streamd")
	// The linker drops the debugging information, so the compiler is spared the time to write it.
	_, err = p.goCommand("build", "-trimpath", "-gcflags=all=-dwarf=false", "-ldflags=-s -w -X "+versionVariable+"="+version, "-o", program, mainPackage)
	if err != nil {
		return nil, err
	}
	return os.ReadFile(program)
}

// licences returns the licence files of the modules that are linked into the program.
func (p platform) licences() (contents, error) {
	list, err := p.goCommand("list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{else}}go {{.Root}}{{end}}", mainPackage)
	if err != nil {
		return nil, err
	}
	folders := map[string]string{}
	for line := range strings.Lines(list) {
		if module, dir, ok := strings.Cut(strings.TrimSpace(line), " "); ok {
			folders[module] = dir
		}
	}
	files := contents{}
	for module, dir := range folders {
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if entry.IsDir() || !licenceFile.MatchString(entry.Name()) {
				continue
			}
			if err := files.add(path.Join("licenses", module, entry.Name()), filepath.Join(dir, entry.Name())); err != nil {
				return nil, err
			}
		}
	}
	return files, nil
}

// manual returns the README, the manual and the deployment files.
func manual() (contents, error) {
	files := contents{}
	for _, root := range []string{"README.md", "docs", "deploy"} {
		err := fs.WalkDir(os.DirFS("."), root, func(name string, entry fs.DirEntry, err error) error {
			switch {
			case name == "deploy/release":
				return fs.SkipDir
			case err != nil || entry.IsDir():
				return err
			}
			return files.add(name, name)
		})
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}
