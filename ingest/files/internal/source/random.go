package source

import (
	"context"
	"io"
	"os"
)

// Stream is a file's content without its compression.
type Stream interface {
	io.ReadCloser
	// Head returns the first bytes without consuming them.
	Head() (string, error)
}

// Random returns the content of a stream just opened from f, for random access, and closes the stream. All but a plain
// file is first copied to a temporary one, which release removes.
func (f *File) Random(ctx context.Context, in Stream) (_ io.ReaderAt, size int64, release func(), _ error) {
	defer in.Close()
	if f.path != "" && len(f.Packing) == 0 {
		file, err := os.Open(f.path)
		return file, f.Size, func() { file.Close() }, err
	}
	var holder Set
	file, err := holder.temporary()
	if err == nil {
		size, err = io.Copy(file, interruptible{ctx, in})
	}
	if err != nil {
		holder.Close()
	}
	return file, size, holder.Close, err
}
