package source

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// stream is a source with its compression taken off.
type stream struct {
	*bufio.Reader
	closers []io.Closer
	packing []string
}

func (s *stream) Close() error {
	var err error
	for i := len(s.closers) - 1; i >= 0; i-- {
		err = errors.Join(err, s.closers[i].Close())
	}
	return err
}

// Head returns the first bytes, waiting for no more than four so that a slow pipe is not held up.
func (s *stream) Head() (string, error) {
	if _, err := s.Peek(4); err != nil && !errors.Is(err, io.EOF) {
		return "", err
	}
	head, _ := s.Peek(min(s.Buffered(), 512))
	return string(head), nil
}

var unreadable = []struct{ magic, advice string }{
	{"\xfd7zXZ\x00", "xz is not supported; pipe it in: xz -dc FILE | groundswell ... -"},
	{"7z\xbc\xaf", "7z is not supported; unpack it first"},
	{"Rar!\x1a", "RAR is not supported; unpack it first"},
	{"\xd0\xcf\x11\xe0", workbookAdvice},
	{"version https://git-lfs", "this is a Git LFS pointer, not the data; fetch that with git lfs pull"},
}

const (
	workbookAdvice = "this is an office file other than xlsx; save the sheet as CSV or xlsx"
	maxLayers      = 3
)

// unpack takes off gzip, zstd and bzip2, as the first bytes call for. It closes raw on failure.
func unpack(raw io.ReadCloser) (*stream, error) {
	s := &stream{Reader: bufio.NewReaderSize(raw, 64<<10), closers: []io.Closer{raw}}
	for range maxLayers + 1 {
		done, err := s.unpackLayer()
		if err != nil {
			s.Close()
			return nil, err
		}
		if done {
			return s, nil
		}
	}
	s.Close()
	return nil, fmt.Errorf("compressed more than %d times over", maxLayers)
}

// unpackLayer takes off one layer of compression, or reports that none is left.
func (s *stream) unpackLayer() (done bool, err error) {
	head, err := s.Head()
	if err != nil {
		return false, err
	}
	var inner io.Reader
	var name string
	switch {
	case strings.HasPrefix(head, "\x1f\x8b"):
		name = "gzip"
		inner, err = gzip.NewReader(s.Reader)
	case strings.HasPrefix(head, "\x28\xb5\x2f\xfd") || strings.HasPrefix(head, "\x50\x2a\x4d\x18"):
		name = "zstd"
		var decoder *zstd.Decoder
		decoder, err = zstd.NewReader(s.Reader, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(2<<30))
		if err == nil {
			inner, s.closers = decoder, append(s.closers, decoder.IOReadCloser())
		}
	case strings.HasPrefix(head, "BZh") && len(head) > 4 && strings.HasPrefix(head[4:], "1AY&SY"):
		name, inner = "bzip2", bzip2.NewReader(s.Reader)
	default:
		for _, u := range unreadable {
			if strings.HasPrefix(head, u.magic) {
				return false, errors.New(u.advice)
			}
		}
		return true, nil
	}
	if err != nil {
		return false, damaged(name, err)
	}
	s.Reader, s.packing = bufio.NewReaderSize(&unpacked{name: name, in: inner}, 64<<10), append(s.packing, name)
	return false, nil
}

func damaged(packing string, err error) error {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return fmt.Errorf("the %s data is cut short or damaged: %w", packing, err)
}

// unpacked names the compression in a decompressor's errors, and repeats them, as a bufio.Reader reports each once.
type unpacked struct {
	name string
	in   io.Reader
	err  error
}

func (u *unpacked) Read(p []byte) (n int, err error) {
	if u.err == nil {
		if n, u.err = u.in.Read(p); u.err != nil && !errors.Is(u.err, io.EOF) {
			u.err = damaged(u.name, u.err)
		}
	}
	return n, u.err
}

func isZip(head string) bool {
	return strings.HasPrefix(head, "PK\x03\x04") || strings.HasPrefix(head, "PK\x05\x06")
}

// isTar looks for the mark in a tar header. Only a NUL, as pads a member's name, makes it wait for that many bytes.
func (s *stream) isTar(head string) bool {
	if !strings.Contains(head, "\x00") {
		return false
	}
	header, _ := s.Peek(262)
	return len(header) == 262 && bytes.HasSuffix(header, []byte("ustar"))
}
