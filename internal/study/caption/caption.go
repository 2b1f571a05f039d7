// Package caption words what every table and page says of the model behind its figures.
package caption

import (
	"fmt"
	"strings"

	"github.com/groundswell/groundswell/sink/result"
)

// Caveat follows the model's name wherever a spread or a guarantee is shown.
const Caveat = "Spread, gain and guarantee are figures of this model, not a forecast."

// Model names the model, the weights and the horizon, in a sentence.
func Model(m result.Model) string {
	return fmt.Sprintf("Model %s, weights %s, horizon %s.", m.Name, m.Weights, Span(m.Horizon))
}

// Span drops the zero minutes and seconds from a span's text, so that 6h0m0s reads 6h.
func Span(text string) string { return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(text) }
