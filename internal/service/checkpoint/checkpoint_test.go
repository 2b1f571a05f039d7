package checkpoint

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/cespare/xxhash/v2"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got error %v, want %v", got, want)
	}
}

func text(payload string) func(io.Writer) error {
	return func(w io.Writer) error { _, err := io.WriteString(w, payload); return err }
}

func noise(n int) string {
	data := make([]byte, n)
	must(rand.NewChaCha8([32]byte{}).Read(data))
	return string(data)
}

func load(ctx context.Context, s Store) (payload string, err error) {
	_, err = s.Load(ctx, func(r io.Reader) error {
		data, err := io.ReadAll(r)
		payload = string(data)
		return err
	})
	return payload, err
}

func wantPayload(t *testing.T, s Store, want string) {
	t.Helper()
	if got, err := load(t.Context(), s); got != want || err != nil {
		t.Fatalf("loaded %.20q (%v), want %.20q", got, err, want)
	}
}

func folder(t *testing.T, payloads ...string) *Folder {
	f := must(OpenFolder(t.TempDir(), nil))
	t.Cleanup(func() { f.Close() })
	for _, payload := range payloads {
		must(f.Save(t.Context(), text(payload)))
	}
	return f
}

func testContract(t *testing.T, s Store) {
	ctx := t.Context()
	_, err := load(ctx, s)
	wantError(t, err, ErrNone)
	_, err = s.Latest(ctx)
	wantError(t, err, ErrNone)
	for i, payload := range []string{"", noise(1 << 20), strings.Repeat("x", 9<<20), "a", "b", "c"} {
		info := must(s.Save(ctx, text(payload)))
		latest := must(s.Latest(ctx))
		if info.Sequence != uint64(i+1) || latest.Sequence != info.Sequence || latest.Bytes != info.Bytes {
			t.Fatalf("saved %+v, latest %+v", info, latest)
		}
		wantPayload(t, s, payload)
	}
	broken := errors.New("broken")
	_, err = s.Save(ctx, func(w io.Writer) error { return errors.Join(text(noise(1<<20))(w), broken) })
	wantError(t, err, broken)
	ended, cancel := context.WithCancel(ctx)
	_, err = s.Save(ended, func(w io.Writer) error { cancel(); return text("late")(w) })
	wantError(t, err, context.Canceled)
	_, err = load(ended, s)
	wantError(t, err, context.Canceled)
	for _, c := range []struct {
		fault, want error
		offered     string
	}{{broken, ErrDamaged, "cba"}, {fmt.Errorf("graph: %w", Refuse(broken)), ErrRefused, "c"}} {
		offered := ""
		_, err = s.Load(ctx, func(r io.Reader) error { offered += string(must(io.ReadAll(r))); return c.fault })
		wantError(t, err, c.want)
		if offered != c.offered {
			t.Errorf("offered %q, want %q", offered, c.offered)
		}
	}
}

func TestFolderMeetsTheContract(t *testing.T) { testContract(t, folder(t)) }

func TestEveryTruncationAndFlippedByteFallsBack(t *testing.T) {
	f := folder(t, "before", "the newest")
	var warnings bytes.Buffer
	f.log = slog.New(slog.NewTextHandler(&warnings, nil))
	path := must(f.list())[0].place
	sound := must(os.ReadFile(path))
	for i := range sound {
		flipped := slices.Clone(sound)
		flipped[i] ^= 0x42
		for _, damaged := range [][]byte{sound[:i], flipped} {
			wantError(t, os.WriteFile(path, damaged, 0o600), nil)
			must(f.Load(t.Context(), func(r io.Reader) error {
				if got, _ := io.ReadAll(r); string(got) != "before" {
					t.Fatalf("damage at byte %d let %q through", i, got)
				}
				return nil
			}))
		}
	}
	if n := strings.Count(warnings.String(), path); n != 2*len(sound) {
		t.Errorf("%d warnings for %d faults", n, 2*len(sound))
	}
}

func TestANewerFormatIsNeverPassedOver(t *testing.T) {
	f := folder(t, "before", "the newest")
	wantError(t, os.WriteFile(must(f.list())[0].place, header(formatVersion+1), 0o600), nil)
	_, err := load(t.Context(), f)
	wantError(t, err, ErrRefused)
}

func TestFormat1IsRead(t *testing.T) {
	f := folder(t)
	wantError(t, os.WriteFile(filepath.Join(f.dir, "checkpoint-1.gsc"), must(os.ReadFile("testdata/v1.gsc")), 0o600), nil)
	wantPayload(t, f, "a payload of format 1")
}

type fullDisk struct {
	out  io.Writer
	free int64
}

func (d *fullDisk) Write(p []byte) (int, error) {
	n := must(d.out.Write(p[:min(int64(len(p)), d.free)]))
	d.free -= int64(n)
	if n < len(p) {
		return n, syscall.ENOSPC
	}
	return n, nil
}

func TestAFullDiskLeavesTheOldCheckpoints(t *testing.T) {
	f, payload := folder(t, "a", "b", "c"), noise(600<<10)
	size := must(encode(t.Context(), io.Discard, text(payload)))
	for _, free := range []int64{0, headerBytes, size / 2, size - trailerBytes - 1, size - 1} {
		f.wrap = func(w io.Writer) io.Writer { return &fullDisk{w, free} }
		// A careless payload writer must not turn the failure into a success.
		_, err := f.Save(t.Context(), func(w io.Writer) error { _ = text(payload)(w); return nil })
		wantError(t, err, syscall.ENOSPC)
		wantPayload(t, f, "c")
		if files := must(os.ReadDir(f.dir)); len(files) != keep+1 {
			t.Fatalf("the folder holds %v", files)
		}
	}
}

func TestFolderIsLockedAndTidied(t *testing.T) {
	f := folder(t, "a")
	temp := filepath.Join(f.dir, tempFile)
	wantError(t, os.WriteFile(temp, []byte("unfinished"), 0o600), nil)
	_, err := OpenFolder(f.dir, nil)
	wantError(t, err, ErrLocked)
	must(os.Stat(temp))
	wantError(t, f.Close(), nil)
	_, err = f.Save(t.Context(), text("b"))
	wantError(t, err, os.ErrClosed)
	again := must(OpenFolder(f.dir, nil))
	defer again.Close()
	wantPayload(t, again, "a")
	_, err = os.Stat(temp)
	wantError(t, err, os.ErrNotExist)
}

// FuzzDecode tries its input as a whole checkpoint, and as the body of one whose checksum holds.
func FuzzDecode(f *testing.F) {
	sound := must(os.ReadFile("testdata/v1.gsc"))
	f.Add(sound)
	f.Add(sound[headerBytes : len(sound)-trailerBytes])
	f.Add([]byte("\x28\xb5\x2f\xfd\x00\x90\x01\x00\x00"))                             // a window of 256 MiB
	f.Add([]byte("\x28\xb5\x2f\xfd\xe0\x00\x00\x00\x40\x00\x00\x00\x00\x01\x00\x00")) // one segment of 1 GiB
	f.Fuzz(func(t *testing.T, data []byte) {
		sealed := append(header(formatVersion), data...)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for _, file := range [][]byte{data, binary.LittleEndian.AppendUint64(sealed, xxhash.Sum64(sealed))} {
			open := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(file)), nil }
			_ = decode(t.Context(), stored{Info: Info{Bytes: int64(len(file))}, open: open}, func(r io.Reader) error {
				_, err := io.CopyN(io.Discard, r, 16<<20)
				return err
			})
		}
		runtime.ReadMemStats(&after)
		if after.TotalAlloc-before.TotalAlloc > 64<<20 {
			t.Fatalf("allocated %d bytes", after.TotalAlloc-before.TotalAlloc)
		}
	})
}

func BenchmarkEncode(b *testing.B) {
	payload := strings.Repeat(noise(64<<10)+strings.Repeat("\x00", 64<<10), 256)
	b.SetBytes(int64(len(payload)))
	for b.Loop() {
		must(encode(b.Context(), io.Discard, text(payload)))
	}
}
