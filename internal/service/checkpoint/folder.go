package checkpoint

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
)

const (
	filePrefix = "checkpoint-"
	fileSuffix = ".gsc"
	tempFile   = "checkpoint.tmp"
	lockFile   = "checkpoint.lock"
)

// ErrLocked means that another process is using the folder.
var ErrLocked = errors.New("another process is using this folder; stop it, or choose another data folder")

// Folder is a Store of files in one folder, which it locks against other processes. It leaves other files alone.
type Folder struct {
	dir  string
	log  *slog.Logger
	wrap func(io.Writer) io.Writer // lets tests fill the disk

	mu   sync.Mutex // held through a save or load
	lock *os.File   // nil once closed
}

// OpenFolder creates the folder if need be, locks it and clears away an unfinished checkpoint. log may be nil.
func OpenFolder(dir string, log *slog.Logger) (*Folder, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("checkpoint folder: %w", err)
	}
	lock, err := os.OpenFile(filepath.Join(dir, lockFile), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, fmt.Errorf("checkpoint folder: %w", err)
	}
	if err := tryLock(lock); err != nil {
		lock.Close()
		return nil, fmt.Errorf("checkpoint folder %s: %w", dir, err)
	}
	f := &Folder{dir: dir, log: cmp.Or(log, slog.New(slog.DiscardHandler)), lock: lock}
	f.wrap = func(w io.Writer) io.Writer { return w }
	f.remove(filepath.Join(dir, tempFile))
	return f, nil
}

// Save writes a temporary file, syncs it and renames it. Only then does it remove the oldest checkpoint.
func (f *Folder) Save(ctx context.Context, write func(io.Writer) error) (Info, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.lock == nil {
		return Info{}, fs.ErrClosed
	}
	info, err := f.save(ctx, write)
	if err != nil {
		f.remove(filepath.Join(f.dir, tempFile))
		return Info{}, fmt.Errorf("save a checkpoint in %s: %w", f.dir, err)
	}
	return info, nil
}

func (f *Folder) save(ctx context.Context, write func(io.Writer) error) (Info, error) {
	older, err := f.list()
	if err != nil {
		return Info{}, err
	}
	file, err := os.OpenFile(filepath.Join(f.dir, tempFile), os.O_CREATE|os.O_WRONLY|os.O_TRUNC, 0o600)
	if err != nil {
		return Info{}, err
	}
	defer file.Close()
	info := Info{Sequence: 1}
	if len(older) > 0 {
		info.Sequence = older[0].Sequence + 1
	}
	if info.Bytes, err = encode(ctx, f.wrap(file), write); err != nil {
		return Info{}, err
	}
	stat, err := file.Stat()
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return Info{}, err
	}
	info.Time = stat.ModTime()
	final := filepath.Join(f.dir, fmt.Sprintf("%s%012d%s", filePrefix, info.Sequence, fileSuffix))
	if err := os.Rename(file.Name(), final); err != nil {
		return Info{}, err
	}
	if err := syncFolder(f.dir); err != nil {
		return Info{}, err
	}
	for _, s := range older[min(len(older), keep-1):] {
		f.remove(s.place)
	}
	return info, nil
}

// Load implements Store.
func (f *Folder) Load(ctx context.Context, read func(io.Reader) error) (Info, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	list, err := f.list()
	if err != nil {
		return Info{}, err
	}
	info, err := loadNewest(ctx, list, read, f.log, "remove "+filepath.Join(f.dir, filePrefix+"*"+fileSuffix))
	if errors.Is(err, ErrRefused) {
		err = fmt.Errorf("%w. To build the graph again from the start of the input, move the checkpoints away", err)
	}
	return info, err
}

// Latest implements Store.
func (f *Folder) Latest(context.Context) (Info, error) {
	list, err := f.list()
	if len(list) == 0 {
		return Info{}, cmp.Or(err, ErrNone)
	}
	return list[0].Info, nil
}

// Close unlocks the folder.
func (f *Folder) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	lock := f.lock
	f.lock = nil
	if lock == nil {
		return nil
	}
	return lock.Close()
}

// list returns the checkpoints, newest first.
func (f *Folder) list() ([]stored, error) {
	entries, err := os.ReadDir(f.dir)
	if err != nil {
		return nil, err
	}
	var list []stored
	for _, entry := range entries {
		digits, prefixed := strings.CutPrefix(entry.Name(), filePrefix)
		digits, suffixed := strings.CutSuffix(digits, fileSuffix)
		sequence, err := strconv.ParseUint(digits, 10, 63)
		if !prefixed || !suffixed || err != nil {
			continue
		}
		path := filepath.Join(f.dir, entry.Name())
		stat, err := os.Stat(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue // a save has just removed it
		} else if err != nil {
			return nil, err
		}
		list = append(list, stored{Info{sequence, stat.ModTime(), stat.Size()}, path, func() (io.ReadCloser, error) {
			file, err := os.Open(path)
			if err != nil {
				return nil, unavailableError{err}
			}
			return file, nil
		}})
	}
	slices.SortFunc(list, func(a, b stored) int { return cmp.Compare(b.Sequence, a.Sequence) })
	return list, nil
}

func (f *Folder) remove(path string) {
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		f.log.Warn("could not remove an old checkpoint file", "cause", err)
	}
}
