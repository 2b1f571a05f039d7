package config

// Input says how events and files are read.
type Input struct {
	Reverse     bool     `key:"reverse" help:"read each edge backwards, for data that says who follows whom"`
	Undirected  bool     `key:"undirected" help:"read each edge as two, one each way"`
	Fields      []string `key:"fields" arg:"FIELD=NAME,..." help:"the names that JSON events or a header use for from, to, node, op, p, count, ts and authors"`
	Where       []string `key:"where" arg:"FIELD=VALUE,..." help:"keep only the rows or events with this value; FIELD!=VALUE leaves them out"`
	NameBy      string   `key:"name-by" arg:"WHAT" help:"what to call people where tweets or papers give both: id, or name (a handle or an author's name)"`
	FoldHandles bool     `key:"fold-handles" help:"make one person of @Ada, Ada and ada"`
	Files
}

// Files settles what cannot be detected about an input file.
type Files struct {
	Columns      string   `key:"columns" arg:"LIST" help:"the columns in order, such as from,to,ts,_"`
	Kinds        []string `key:"kinds" arg:"LIST" help:"keep only the rows or responses of these kinds, such as RT,QT,RE,MT"`
	Missing      []string `key:"missing" arg:"LIST" help:"the words that stand for no name in a table, such as NA; none keeps all as names"`
	SkipBadLines bool     `key:"skip-bad-lines" help:"count and report unusable lines instead of stopping at the first"`
	Format       string   `key:"format" arg:"NAME" help:"the file format, if it cannot be detected"`
	Encoding     string   `key:"encoding" arg:"NAME" help:"the text encoding, if it cannot be detected, such as windows-1252"`
	DateOrder    string   `key:"date-order" arg:"ORDER" help:"how to read a date like 01/02/2024: dmy or mdy"`
	TimeUnit     string   `key:"time-unit" arg:"UNIT" help:"the unit of numeric times, if their size does not tell"`
	MaxAuthors   int      `key:"max-authors" default:"100" help:"link only this many of a paper's authors"`
}
