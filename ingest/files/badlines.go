package files

import (
	"errors"
	"fmt"
	"io"
)

// finalError is a fault that reading cannot go on from. It names its own place.
type finalError struct{ error }

func (e finalError) Unwrap() error { return e.error }

// stopAt words the error for an unusable record. It reads on a little, and offers to skip such records only if nearly
// all are good: where many are not, the input was taken for the wrong thing, and what is left of it would be nonsense.
func (in *input) stopAt(cause error) error {
	const lookAhead = 2000
	cause = fmt.Errorf("line %d: %w", in.parser.line(), cause)
	in.muted = true
	good, bad := in.parsed, 1
	var scratch Batch
	for range lookAhead {
		if in.file.Once && in.drained() {
			break
		}
		scratch.reset()
		if err := in.parser.next(&scratch); errors.Is(err, io.EOF) || errors.As(err, new(finalError)) {
			break
		} else if err != nil {
			bad++
		} else {
			good++
		}
	}
	switch {
	case good >= 9*bad:
		return fmt.Errorf("%w (--skip-bad-lines skips such lines)", cause)
	case bad == 1:
		return cause
	}
	return fmt.Errorf("%w; %s of the first %s are unusable as %s", cause, thousands(bad), plural(good+bad, "record"),
		in.parser.summary(good).format)
}

// skip counts an unusable record, and reports the first few.
func (in *input) skip(b *Batch, cause error) {
	b.Rejected++
	if in.rejected++; in.rejected == 1 {
		in.firstRejected = fmt.Errorf("line %d: %w", in.parser.line(), cause)
	}
	if in.rejected <= maxWarnings {
		in.warnf("line %d skipped: %v", in.parser.line(), cause)
	}
}

// checkSkipped fails a run that has skipped most of its records.
func (r *Reader) checkSkipped() error {
	parsed, rejected, worst := 0, 0, r.inputs[0]
	for _, in := range r.inputs {
		parsed, rejected = parsed+in.parsed, rejected+in.rejected
		if in.rejected > worst.rejected {
			worst = in
		}
	}
	if rejected <= parsed {
		return nil
	}
	return worst.fail(fmt.Errorf("%s of %s were unusable, too many to trust the rest; the first is %w",
		thousands(rejected), plural(parsed+rejected, "record"), worst.firstRejected))
}
