//go:build unix

package integration

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

type probe struct {
	HTTPGet struct{ Path, Port string } `yaml:"httpGet"`
}

type container struct {
	Args  []string
	Env   []struct{ Name, Value string }
	Ports []struct {
		Name string
		Port int `yaml:"containerPort"`
	}
	Mounts []struct {
		Name string
		Path string `yaml:"mountPath"`
	} `yaml:"volumeMounts"`
	Startup   probe `yaml:"startupProbe"`
	Liveness  probe `yaml:"livenessProbe"`
	Readiness probe `yaml:"readinessProbe"`
}

// readManifest returns a manifest's container, and the files of its ConfigMap.
func readManifest(t *testing.T, name string) (c container, files map[string]string) {
	for text := range strings.SplitSeq(string(must(os.ReadFile("../deploy/kubernetes/"+name))), "\n---\n") {
		var object struct {
			Kind string
			Data map[string]string
			Spec struct {
				Template struct {
					Spec struct{ Containers []container }
				}
			}
		}
		check(t, yaml.Unmarshal([]byte(text), &object))
		switch object.Kind {
		case "ConfigMap":
			files = object.Data
		case "Deployment":
			c = object.Spec.Template.Spec.Containers[0]
		}
	}
	return c, files
}

// The daemon runs with each manifest's arguments, variables and settings, and is probed as the kubelet would.
func TestTheKubernetesManifests(t *testing.T) {
	image := string(must(os.ReadFile("../deploy/Dockerfile")))
	aloneAndClustered(t, func(t *testing.T, mode ...string) {
		r, clustered := newRig(t), len(mode) > 0
		c, files := readManifest(t, map[bool]string{false: "single.yaml", true: "cluster.yaml"}[clustered])
		contains(t, image, fmt.Sprint("STREAMD_LISTEN=0.0.0.0:", c.Ports[0].Port))
		args := slices.Clone(c.Args)
		for _, mount := range c.Mounts {
			if mount.Name == "data" {
				contains(t, image, "STREAMD_DATA_DIR="+mount.Path+" ")
			}
			for name, content := range files {
				if at := slices.Index(args, path.Join(mount.Path, name)); at >= 0 && mount.Name == "settings" {
					args[at] = writeFile(t, name, content)
				}
			}
		}
		r.produce(30)
		p := launch(t, func(cmd *exec.Cmd) {
			for _, v := range c.Env {
				cmd.Env = append(cmd.Env, v.Name+"="+v.Value)
			}
		}, slices.Concat(args, r.args("--http-token", password)[1:])...)
		p.token = password
		if s := p.settled(30); (s.Cluster != nil) != clustered {
			t.Errorf("the cluster's status is %+v", s.Cluster)
		}

		p.token = "" // The kubelet has none.
		passes := func(probe probe) bool {
			code, _ := p.get(probe.HTTPGet.Path)
			return code == http.StatusOK && probe.HTTPGet.Port == c.Ports[0].Name
		}
		eventually(t, "the readiness probe", func() bool { return passes(c.Readiness) })
		r.kafka.Close()
		eventually(t, "the readiness probe to fail", func() bool { return !passes(c.Readiness) })
		if !passes(c.Startup) || !passes(c.Liveness) {
			t.Error("an outage of Kafka would restart the pod")
		}
	})
}
