// Package caption words what every table and page says of the model behind its figures.
package caption

import (
	"fmt"

	"github.com/groundswell/groundswell/internal/base/tabular"
	"github.com/groundswell/groundswell/sink/result"
)

// Caveat follows the model's name wherever a spread or a guarantee is shown.
const Caveat = "Spread, gain and guarantee are figures of this model, not a forecast."

// Model names the model, the weights and the horizon, in a sentence.
func Model(m result.Model) string {
	return fmt.Sprintf("Model %s, weights %s, horizon %s.", m.Name, m.Weights, tabular.Span(m.Horizon))
}
