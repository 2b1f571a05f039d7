package engine

import "github.com/groundswell/groundswell/internal/engine/chance"

func (f *Frozen) Learned() *chance.State { return f.header.Chances }
