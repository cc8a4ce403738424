package board

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2/unstable"
)

// node is a value or a table of the file, with the place where it stands.
// go-toml's decoder would forget the places, and would take [x] for [[x]].
type node struct {
	parent *node
	// name is empty for the root and for the elements of a list.
	name string
	line int
	kind nodeKind
	// text is a scalar's value, without its quotes.
	text     string
	children []*node
	// declared is set on a table that has had a header, or is inline.
	declared bool
}

type nodeKind uint8

const (
	tableNode nodeKind = iota
	listNode
	stringNode
	// bareNode is a number, a Boolean or a date.
	bareNode
)

// maxEntries keeps the search for duplicates quick on any file.
const maxEntries = 1024

func (n *node) child(name string) *node {
	for _, child := range n.children {
		if child.name == name {
			return child
		}
	}
	return nil
}

// find returns the node under a dotted key, or nil.
func (n *node) find(key string) *node {
	for name := range strings.SplitSeq(key, ".") {
		if n = n.child(name); n == nil {
			break
		}
	}
	return n
}

// element returns one of the tables under a dotted key.
func (n *node) element(key string, index int) *node { return n.find(key).children[index] }

// path returns the dotted key from the root.
func (n *node) path() string {
	if n.parent == nil {
		return ""
	}
	return dotted(n.parent.path(), n.name)
}

func dotted(table, name string) string {
	if table == "" || name == "" {
		return table + name
	}
	return table + "." + name
}

// fault names the node's line and key, and then what is wrong there.
func (n *node) fault(format string, args ...any) error { return n.faultAt("", format, args...) }

// faultAt is about a key of a table. For a key that is left to its default, it
// gives the table's line.
func (n *node) faultAt(key, format string, args ...any) error {
	line := n.line
	if given := n.find(key); given != nil && key != "" {
		line = given.line
	}
	return fmt.Errorf("line %d: %s: %s", line, printable(dotted(n.path(), key)), fmt.Sprintf(format, args...))
}

// printable keeps a key from the file from driving a terminal.
func printable(key string) string {
	quoted := quote(key[:min(len(key), 80)])
	return quoted[1 : len(quoted)-1]
}

// documentParser builds the tree of nodes.
type documentParser struct {
	toml unstable.Parser
	// line is the number of the line that holds the byte at offset.
	offset, line int
}

func parseDocument(data []byte) (*node, error) {
	text, err := cleanText(data)
	if err != nil {
		return nil, err
	}
	p := documentParser{line: 1}
	p.toml.Reset(text)
	root := &node{line: 1}
	table := root
	for err == nil && p.toml.NextExpression() {
		if expression := p.toml.Expression(); expression.Kind == unstable.KeyValue {
			err = p.assign(table, expression)
		} else {
			table, err = p.header(root, expression)
		}
	}
	if err == nil && p.toml.Error() != nil {
		err = p.syntaxError(table)
	}
	return root, err
}

// moveTo keeps the line number up with a parser that only goes forward.
func (p *documentParser) moveTo(offset uint32) {
	if int(offset) > p.offset {
		p.line += bytes.Count(p.toml.Data()[p.offset:offset], []byte("\n"))
		p.offset = int(offset)
	}
}

func (p *documentParser) add(parent *node, name string) (*node, error) {
	child := &node{parent: parent, name: name, line: p.line}
	if len(parent.children) == maxEntries {
		return nil, child.fault("more than %d entries", maxEntries)
	}
	parent.children = append(parent.children, child)
	return child, nil
}

// walk follows a dotted key, and makes the tables that are missing. It returns
// the last node, and whether that one is new.
func (p *documentParser) walk(table *node, expression *unstable.Node) (last *node, isNew bool, err error) {
	const maxDepth = 8
	last = table
	for key, depth := expression.Key(), 0; key.Next(); depth++ {
		p.moveTo(key.Node().Raw.Offset)
		if last.kind == listNode && len(last.children) > 0 {
			last = last.children[len(last.children)-1]
		}
		if last.kind != tableNode || depth == maxDepth {
			return nil, false, p.clash(last, "cannot hold other keys")
		}
		name := string(key.Node().Data)
		existing := last.child(name)
		if isNew = existing == nil; !isNew {
			last = existing
		} else if last, err = p.add(last, name); err != nil {
			return nil, false, err
		}
	}
	return last, isNew, nil
}

// clash is a fault on this line, with a key that an earlier line has set.
func (p *documentParser) clash(earlier *node, what string) error {
	here := *earlier
	here.line = p.line
	return here.fault("%s (see line %d)", what, earlier.line)
}

func (p *documentParser) header(root *node, expression *unstable.Node) (*node, error) {
	table, isNew, err := p.walk(root, expression)
	if err != nil {
		return nil, err
	}
	isList := expression.Kind == unstable.ArrayTable
	switch {
	case isList && (isNew || table.kind == listNode):
		table.kind = listNode
		return p.add(table, "")
	case isList || table.kind != tableNode || table.declared:
		name := printable(table.path())
		return nil, p.clash(table, "given twice; a table that repeats is written [["+name+"]] each time")
	}
	table.declared = true
	return table, nil
}

func (p *documentParser) assign(table *node, expression *unstable.Node) error {
	target, isNew, err := p.walk(table, expression)
	if err != nil {
		return err
	}
	if !isNew {
		return p.clash(target, "given twice")
	}
	return p.fill(target, expression.Value())
}

func (p *documentParser) fill(target *node, value *unstable.Node) (err error) {
	children := value.Children()
	switch value.Kind {
	case unstable.InlineTable:
		target.declared = true
		for err == nil && children.Next() {
			err = p.assign(target, children.Node())
		}
	case unstable.Array:
		target.kind = listNode
		for err == nil && children.Next() {
			p.moveTo(children.Node().Raw.Offset)
			var element *node
			if element, err = p.add(target, ""); err == nil {
				err = p.fill(element, children.Node())
			}
		}
	case unstable.String:
		target.kind, target.text = stringNode, string(value.Data)
		if strings.ContainsRune(target.text, utf8.RuneError) {
			err = target.fault("the value is not UTF-8: save the file as UTF-8")
		}
	default:
		target.kind, target.text = bareNode, string(value.Data)
	}
	return err
}

// syntaxError looks in the line for the slips that people make, whose cause the
// parser's own message would hide. It never shows a value, which may be a secret.
func (p *documentParser) syntaxError(table *node) error {
	text := p.toml.Data()
	offset := len(text)
	var parserError *unstable.ParserError
	if errors.As(p.toml.Error(), &parserError) && len(parserError.Highlight) > 0 {
		offset = int(p.toml.Range(parserError.Highlight).Offset)
	}
	before := string(text[:offset])
	after, _, _ := strings.Cut(string(text[offset:]), "\n")
	after, _, _ = strings.Cut(after, "#")
	line := before[strings.LastIndexByte(before, '\n')+1:] + after
	key, value, hasValue := strings.Cut(line, "=")
	key, value = strings.TrimSpace(key), strings.TrimSpace(value)

	cause := strings.Join(strings.FieldsFunc(p.toml.Error().Error(), unicode.IsControl), " ")
	switch {
	case strings.ContainsAny(line, "“”„‘’«»"):
		cause = `curly quotes: TOML takes only straight ones (")`
	case strings.ContainsRune(line, utf8.RuneError):
		cause = "bytes that are not UTF-8, such as a code page's curly quotes: save the file as UTF-8"
	case strings.ContainsAny(line, "\u00a0\u202f\u200b\ufeff"):
		cause = "a non-breaking or invisible space: type a plain one"
	case strings.HasPrefix(key, ";"), strings.HasPrefix(key, "//"):
		cause = "a comment starts with #"
	case !hasValue:
	case value == "":
		cause = "the value is missing"
	case !strings.ContainsAny(value[:1], `"'[{`):
		cause = `the value needs quotes ("), unless it is a plain number, true or false`
	case strings.Contains(key, "secret"):
		cause = "the value is not a TOML string: close its quotes, and use single ones if it has a backslash"
	}
	number := 1 + strings.Count(before, "\n")
	if !hasValue || key == "" {
		return fmt.Errorf("line %d: %s", number, cause)
	}
	return (&node{parent: table, name: key, line: number}).fault("%s", cause)
}
