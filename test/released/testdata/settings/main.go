// Settings prints which sample values each config key and variable takes, in the tree that it is built in.
// Its argument is the path of a scratch file.
package main

import (
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/groundswell/groundswell/config"
)

var samples = []string{"word", "true", "3", "0.5", "2s", "7d", "1MiB", "[a, b]", "{from: a}"}

func main() {
	path := os.Args[1]
	for _, setting := range config.Settings() {
		for _, value := range samples {
			for _, text := range []string{
				fmt.Sprintf("%s: %s", setting.Key, value),
				fmt.Sprintf("%s: %s", strings.ReplaceAll(setting.Key, "-", "_"), value),
				fmt.Sprintf("campaigns: [{name: spring, %s: %s}]", setting.Key, value),
			} {
				if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
					log.Fatal(err)
				}
				if loads(path) {
					fmt.Println("the config file takes", text)
				}
			}
			if variable := setting.Variable() + "=" + value; loads("", variable) {
				fmt.Println("the environment takes", variable)
			}
		}
	}
}

func loads(path string, environ ...string) bool {
	ignored, err := config.Default().Load(path, environ)
	return err == nil && len(ignored) == 0
}
