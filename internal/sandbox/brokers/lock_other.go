//go:build !unix

package brokers

import "os"

// lockDir makes the folder. Only Unix systems lock it.
func lockDir(dir string) (unlock func(), err error) { return func() {}, os.MkdirAll(dir, 0o750) }
