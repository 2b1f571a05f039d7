package source

import (
	"archive/tar"
	"archive/zip"
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/klauspost/compress/zstd"

	"github.com/groundswell/groundswell/ingest/files/internal/formats"
)

// addZip adds the members of a zip archive. Its index is at the end, so one from a pipe is first copied to disk.
func (s *Set) addZip(ctx context.Context, f *File, diskPath string, in *stream) error {
	var file *os.File
	var err error
	size := f.Size
	if f.Once || len(in.packing) > 0 {
		if file, err = s.temporary(); err == nil {
			size, err = io.Copy(file, interruptible{ctx, in})
		}
	} else if file, err = os.Open(diskPath); err == nil {
		s.cleanups = append(s.cleanups, func() { file.Close() })
	}
	if err != nil {
		return err
	}
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return damaged("zip", err)
	}
	if formats.IsWorkbook(archive) {
		s.Files = append(s.Files, &File{Name: f.Name, Size: size, archive: f.Packing, open: func() (io.ReadCloser, error) {
			return io.NopCloser(io.NewSectionReader(file, 0, size)), nil
		}})
		return nil
	}
	archive.RegisterDecompressor(zstd.ZipMethodWinZip, zstd.ZipDecompressor())
	var members []*File
	for _, m := range archive.File {
		const encrypted = 1 // a bit of the header's flags
		switch {
		case m.Name == "[Content_Types].xml" || m.Name == "META-INF/manifest.xml":
			return errors.New(workbookAdvice)
		case !m.Mode().IsRegular() || s.skipByName(m.Name):
		case m.Flags&encrypted != 0:
			return errors.New("the zip archive has a password; unpack it first")
		default:
			members = append(members, f.member("zip", m.Name, int64(m.UncompressedSize64), m.Open))
		}
	}
	s.addMembers(members)
	return nil
}

// addTar copies the members of a tar archive into one temporary file, as they are read in another order than stored.
// Their names are only shown, never used as paths.
func (s *Set) addTar(ctx context.Context, f *File, in *stream) error {
	file, err := s.temporary()
	if err != nil {
		return err
	}
	var members []*File
	var offset int64
	archive := tar.NewReader(interruptible{ctx, in})
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			s.addMembers(members)
			_, err = io.Copy(io.Discard, interruptible{ctx, in}) // a checksum comes last
			return err
		} else if err != nil {
			return damaged("tar", err)
		}
		if header.Typeflag != tar.TypeReg || s.skipByName(header.Name) {
			continue
		}
		size, err := io.Copy(file, &unpacked{name: "tar", in: archive})
		if err != nil {
			return err
		}
		start := offset
		offset += size
		members = append(members, f.member("tar", header.Name, size, func() (io.ReadCloser, error) {
			return io.NopCloser(io.NewSectionReader(file, start, size)), nil
		}))
	}
}

func (f *File) member(kind, name string, size int64, open func() (io.ReadCloser, error)) *File {
	return &File{
		Name: f.Name + "/" + printable(name), Size: size, open: open, archive: append(slices.Clone(f.Packing), kind),
	}
}

func (s *Set) addMembers(members []*File) {
	slices.SortStableFunc(members, func(a, b *File) int { return compareNatural(a.Name, b.Name) })
	s.Files = append(s.Files, members...)
}

func (s *Set) temporary() (*os.File, error) {
	file, err := os.CreateTemp("", "groundswell-archive-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // where an open file can be unlinked, not even a kill leaves it behind
	s.cleanups = append(s.cleanups, func() {
		file.Close()
		_ = os.Remove(file.Name())
	})
	return file, nil
}

type interruptible struct {
	ctx context.Context
	in  io.Reader
}

func (r interruptible) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.in.Read(p)
}

// skipByName reports whether a file in a folder or archive holds no data, going by its name. It adds such a file to
// Passed, unless it is a hidden one.
func (s *Set) skipByName(name string) bool {
	for part := range strings.SplitSeq(path.Clean(name), "/") {
		if (strings.HasPrefix(part, ".") && part != "..") || strings.HasPrefix(part, "~$") || part == "__MACOSX" {
			return true
		}
	}
	base := strings.ToLower(path.Base(name))
	stem, _, _ := strings.Cut(base, ".")
	// KONECT ships meta.* and ent.* beside its edges, and Network Repository ships *.node_labels.
	pass := strings.HasPrefix(stem, "readme") || strings.HasSuffix(base, "~") || isNodeTable(stem) ||
		(isBib(base) && !s.takesBib) ||
		slices.Contains([]string{"license", "licence", "citation", "meta", "ent", "_success"}, stem) ||
		slices.Contains([]string{".md", ".html", ".pdf", ".png", ".db", ".ini", ".bak", ".node_labels"},
			path.Ext(base))
	if pass {
		s.Passed = append(s.Passed, printable(name))
	}
	return pass
}

// isNodeTable recognises the list of nodes that Gephi and others write beside the edges.
func isNodeTable(stem string) bool {
	return stem[strings.LastIndexAny(stem, "-_ ")+1:] == "nodes"
}

// compareNatural orders names as people count: day2 comes before day10, and case matters only in a tie.
func compareNatural(x, y string) int {
	for a, b := strings.ToLower(x), strings.ToLower(y); a != "" || b != ""; {
		m, n := digitRun(a), digitRun(b)
		order := 0
		if m > 0 && n > 0 {
			p, q := strings.TrimLeft(a[:m], "0"), strings.TrimLeft(b[:n], "0")
			order = cmp.Or(cmp.Compare(len(p), len(q)), cmp.Compare(p, q))
		} else {
			m, n = min(len(a), 1), min(len(b), 1)
			order = cmp.Compare(a[:m], b[:n])
		}
		if order != 0 {
			return order
		}
		a, b = a[m:], b[n:]
	}
	return cmp.Compare(x, y)
}

func digitRun(s string) int { return len(s) - len(strings.TrimLeft(s, "0123456789")) }
