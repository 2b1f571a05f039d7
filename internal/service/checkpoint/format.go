package checkpoint

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/cespare/xxhash/v2"
	"github.com/klauspost/compress/zstd"
)

// A checkpoint is, with integers in little-endian order:
//
//	magic     8 bytes
//	version   4 bytes
//	CRC-32    4 bytes, of the 12 before
//	payload   a zstd stream
//	XXH64     8 bytes, of everything before
//
// Every version must begin with the first three fields. The CRC tells a newer version from a damaged one.
const (
	magic         = "GSWLCKPT"
	formatVersion = 1
	headerBytes   = 16
	trailerBytes  = 8

	// zstdWindow is also the most that the reader accepts, which bounds its memory.
	zstdWindow  = 4 << 20
	bufferBytes = 256 << 10
)

var errTruncated = errors.New("it is cut short")

func header(version uint32) []byte {
	head := binary.LittleEndian.AppendUint32([]byte(magic), version)
	return binary.LittleEndian.AppendUint32(head, crc32.ChecksumIEEE(head))
}

// encode writes a checkpoint to out and returns its size.
func encode(ctx context.Context, out io.Writer, write func(io.Writer) error) (int64, error) {
	sum := xxhash.New()
	sink := &countingWriter{ctx: ctx, out: io.MultiWriter(out, sum)}
	if _, err := sink.Write(header(formatVersion)); err != nil {
		return 0, err
	}
	compressor, err := zstd.NewWriter(sink, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithZeroFrames(true),
		zstd.WithWindowSize(zstdWindow), zstd.WithEncoderConcurrency(1))
	if err != nil {
		return 0, err
	}
	buffered := bufio.NewWriterSize(compressor, bufferBytes)
	if err := write(buffered); err != nil {
		return 0, err
	}
	if err := buffered.Flush(); err != nil {
		return 0, err
	}
	if err := compressor.Close(); err != nil {
		return 0, err
	}
	_, err = sink.Write(binary.LittleEndian.AppendUint64(nil, sum.Sum64()))
	return sink.written, err
}

// decode reads a checkpoint twice: once to check it, and only then to hand its payload to read.
func decode(ctx context.Context, s stored, read func(io.Reader) error) error {
	pass := func(use func(io.Reader) error) error {
		in, err := s.open()
		if err != nil {
			return err
		}
		defer in.Close()
		source := &watchedReader{ctx: ctx, in: in}
		err = use(source)
		if source.failure == nil {
			return err
		}
		return source.failure // The source failed, so the error from use is only a symptom.
	}
	if err := pass(func(in io.Reader) error { return verify(in, s.Bytes) }); err != nil {
		return err
	}
	return pass(func(in io.Reader) error {
		if _, err := io.CopyN(io.Discard, in, headerBytes); err != nil {
			return err
		}
		payload, err := zstd.NewReader(io.LimitReader(in, s.Bytes-headerBytes-trailerBytes),
			zstd.WithDecoderConcurrency(2), zstd.WithDecoderMaxWindow(zstdWindow), zstd.WithDecoderMaxMemory(zstdWindow))
		if err != nil {
			return err
		}
		defer payload.Close()
		return read(bufio.NewReaderSize(payload, bufferBytes))
	})
}

func verify(in io.Reader, size int64) error {
	sum := xxhash.New()
	summed := io.TeeReader(in, sum)
	head := make([]byte, headerBytes)
	if _, err := io.ReadFull(summed, head); err != nil {
		return errTruncated
	}
	switch version := binary.LittleEndian.Uint32(head[len(magic):]); {
	case version == 0 || !bytes.Equal(head, header(version)):
		return errors.New("its header is not a checkpoint's")
	case version > formatVersion:
		return Refuse(fmt.Errorf("it has format %d and this program reads up to %d; run the newer Groundswell that "+
			"wrote it", version, formatVersion))
	case size < headerBytes+trailerBytes:
		return errTruncated
	}
	var want uint64
	_, err := io.CopyN(io.Discard, summed, size-headerBytes-trailerBytes)
	if err != nil || binary.Read(in, binary.LittleEndian, &want) != nil {
		return errTruncated
	}
	if sum.Sum64() != want {
		return errors.New("its checksum is wrong, so it is cut short or altered")
	}
	return nil
}

// countingWriter counts what it passes on, and fails once its context ends.
type countingWriter struct {
	ctx     context.Context
	out     io.Writer
	written int64
}

func (w *countingWriter) Write(p []byte) (int, error) {
	if err := context.Cause(w.ctx); err != nil {
		return 0, err
	}
	n, err := w.out.Write(p)
	w.written += int64(n)
	return n, err
}

// watchedReader remembers its source's failure, and fails once its context ends.
type watchedReader struct {
	ctx     context.Context
	in      io.Reader
	failure error
}

func (r *watchedReader) Read(p []byte) (n int, err error) {
	if err = context.Cause(r.ctx); err == nil {
		n, err = r.in.Read(p)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		r.failure = err
	}
	return n, err
}
