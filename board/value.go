package board

import (
	"encoding"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"manetd/core"
)

// value is one field of a Config, as the file spells it.
type value interface {
	read(n *node) error
	// String returns TOML that read would turn into the same value.
	String() string
}

// scalar is a value that is written as one word, number or string.
type scalar struct {
	// parse gets the text without spaces around it, and reports whether it is good.
	parse  func(text string) bool
	format func() string
	// accepts completes "expected ...".
	accepts string
}

func (s *scalar) String() string { return s.format() }

func (s *scalar) read(n *node) error {
	if n.kind == tableNode || n.kind == listNode {
		return n.fault("expected %s, not a list or a table", s.accepts)
	}
	text := strings.TrimSpace(n.text)
	if n.kind == bareNode {
		text = strings.ReplaceAll(text, "_", "")
		if number, err := strconv.ParseInt(text, 0, 64); err == nil {
			text = strconv.FormatInt(number, 10)
		}
	}
	if s.parse(text) {
		return nil
	}
	if refusal := refusalFor(text); refusal != "" {
		return n.fault("%s", refusal)
	}
	return n.fault(`expected %s, not "%s"`, s.accepts, printable(n.text))
}

// or lets a word stand for one value of the field, which may be out of range.
func or[T comparable](s *scalar, field *T, word string, meaning T) *scalar {
	return s.alias(word, func() { *field = meaning }, func() bool { return *field == meaning })
}

// auto lets "auto" stand for zero.
func auto[T comparable](s *scalar, field *T) *scalar {
	var zero T
	return or(s, field, "auto", zero)
}

func (s *scalar) alias(word string, set func(), isSet func() bool) *scalar {
	return &scalar{
		accepts: s.accepts + ", or " + quote(word),
		parse: func(text string) bool {
			if strings.EqualFold(text, word) {
				set()
				return true
			}
			return s.parse(text)
		},
		format: func() string {
			if isSet() {
				return quote(word)
			}
			return s.format()
		},
	}
}

func integer[T ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~int8 | ~int16 | ~int32 | ~int](field *T, least, most int64) *scalar {
	return integerOf(func() int64 { return int64(*field) }, func(n int64) { *field = T(n) }, least, most)
}

func integerOf(get func() int64, set func(int64), least, most int64) *scalar {
	accepts := fmt.Sprintf("%d to %d", least, most)
	if least == most {
		accepts = strconv.FormatInt(least, 10)
	}
	return &scalar{
		accepts: accepts,
		format:  func() string { return strconv.FormatInt(get(), 10) },
		parse: func(text string) bool {
			number, err := strconv.ParseInt(strings.TrimSuffix(text, ".0"), 10, 64)
			set(number)
			return err == nil && least <= number && number <= most
		},
	}
}

// duration takes a bare number for seconds.
func duration(field *time.Duration, least, most time.Duration) *scalar {
	return &scalar{
		accepts: "a time from " + span(least) + " to " + span(most),
		format:  func() string { return quote(span(*field)) },
		parse: func(text string) bool {
			if strings.Trim(text, "+.0123456789") == "" {
				text += "s"
			} else if number, unit, spaced := strings.Cut(text, " "); spaced && strings.Trim(unit, "mshMSH") == "" {
				text = number + unit
			}
			var err error
			*field, err = time.ParseDuration(strings.ToLower(text))
			return err == nil && least <= *field && *field <= most
		},
	}
}

// span writes 1200s, as the specifications do, where Go would write 20m0s.
func span(d time.Duration) string {
	if d%time.Second == 0 {
		return strconv.FormatInt(int64(d/time.Second), 10) + "s"
	}
	return d.String()
}

func boolean(field *bool) *scalar {
	return &scalar{
		accepts: "true or false",
		format:  func() string { return strconv.FormatBool(*field) },
		parse: func(text string) bool {
			index := indexOfWord(strings.Fields("false true no yes off on 0 1"), text)
			*field = index%2 == 1
			return index >= 0
		},
	}
}

// choice is an enumeration whose String method knows its words.
func choice[T interface {
	~uint8
	String() string
}](field *T) *scalar {
	var words []string
	for v := T(0); v.String() != "unknown"; v++ {
		words = append(words, v.String())
	}
	return oneOf(words, func() int { return int(*field) }, func(i int) { *field = T(i) })
}

// either is a field that has two values, each with a word.
func either[T comparable](field *T, words string, first, second T) *scalar {
	values := []T{first, second}
	return oneOf(strings.Fields(words), func() int { return slices.Index(values, *field) }, func(i int) { *field = values[i] })
}

func oneOf(words []string, get func() int, set func(int)) *scalar {
	return &scalar{
		accepts: alternatives(words),
		format:  func() string { return quote(words[get()]) },
		parse: func(text string) bool {
			index := indexOfWord(words, text)
			if index >= 0 {
				set(index)
			}
			return index >= 0
		},
	}
}

func alternatives(words []string) string {
	last := len(words) - 1
	return `"` + strings.Join(words[:last], `", "`) + `" or "` + words[last] + `"`
}

// indexOfWord overlooks letter case, and how the parts of a word are joined.
func indexOfWord(words []string, text string) int {
	for i, word := range words {
		if squeeze(word) == squeeze(text) && !strings.HasPrefix(text, "-") {
			return i
		}
	}
	return -1
}

func squeeze(word string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune("-_ ", r) {
			return -1
		}
		return unicode.ToLower(r)
	}, word)
}

// text is a name or a path, whose letter case counts.
func text(field *string, least, most int) *scalar {
	return &scalar{
		accepts: fmt.Sprintf("text of %d to %d bytes", least, most),
		format:  func() string { return quote(*field) },
		parse: func(text string) bool {
			*field = text
			return least <= len(text) && len(text) <= most && !strings.ContainsFunc(text, unicode.IsControl)
		},
	}
}

// quote writes a TOML string, whose escapes differ from Go's.
func quote(text string) string {
	quoted := []byte{'"'}
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			quoted = append(quoted, '\\', byte(r))
		case r > 0xffff || strconv.IsPrint(r):
			quoted = append(quoted, string(r)...)
		default:
			quoted = fmt.Appendf(quoted, `\u%04X`, r)
		}
	}
	return string(append(quoted, '"'))
}

type textual interface {
	encoding.TextMarshaler
	encoding.TextUnmarshaler
}

// marshaled is a field whose type knows its own spelling.
func marshaled(field textual, accepts string) *scalar {
	return &scalar{
		accepts: accepts,
		parse:   func(text string) bool { return field.UnmarshalText([]byte(text)) == nil },
		format: func() string {
			text, _ := field.MarshalText()
			return quote(string(text))
		},
	}
}

// provided adds a condition on what parse has stored.
func (s *scalar) provided(holds func() bool) *scalar {
	parse := s.parse
	s.parse = func(text string) bool { return parse(text) && holds() }
	return s
}

// identifier is a dotted quad, or the same 32 bits as one number.
func identifier(field *core.ID) *scalar {
	s := marshaled(field, "a dotted quad such as 0.0.0.7")
	quad, number := s.parse, integer(field, 0, 1<<32-1).parse
	s.parse = func(text string) bool { return quad(text) || !strings.Contains(text, ".") && number(text) }
	return s
}

func routerID(field *core.ID) *scalar {
	s := identifier(field).provided(func() bool { return *field != 0 })
	s.accepts = "a dotted quad other than 0.0.0.0"
	return s
}

func mac(field *core.MAC) *scalar { return marshaled(field, "a MAC address") }

func address(field *netip.Addr, families core.Families) *scalar {
	accepts := [...]string{core.IPv6: "an IPv6", core.IPv4: "an IPv4", core.IPv6 | core.IPv4: "an IP"}[families]
	return marshaled(field, accepts+" address").provided(func() bool {
		return !field.IsValid() || core.FamilyOf(*field)&families != 0 &&
			field.Zone() == "" && !field.IsMulticast() && !field.IsUnspecified()
	})
}

func prefix(field *netip.Prefix) *scalar {
	return marshaled(field, "a prefix with no host bits, such as 10.1.0.0/16").provided(func() bool {
		return field.IsValid() && *field == field.Masked()
	})
}

// endpoint is an address, with DLEP's port unless it has another.
func endpoint(field *netip.AddrPort) *scalar {
	const dlepPort = 854
	s := marshaled(field, "an IP address with or without a port")
	withPort := s.parse
	s.parse = func(text string) bool {
		if addr, err := netip.ParseAddr(strings.Trim(text, "[]")); err == nil {
			*field = netip.AddrPortFrom(addr, dlepPort)
			return true
		}
		return withPort(text) && (text == "" || field.Port() != 0)
	}
	return s
}

// list is a value with several elements. One alone needs no brackets.
type list struct {
	clear func()
	// element returns a value that adds what it reads to the field.
	element func() *scalar
	format  func() []string
}

func (l *list) read(n *node) error {
	l.clear()
	elements := n.children
	if n.kind != listNode {
		elements = []*node{n}
	}
	for _, element := range elements {
		if err := l.element().read(element); err != nil {
			return err
		}
	}
	return nil
}

func (l *list) String() string { return "[" + strings.Join(l.format(), ", ") + "]" }

// flags is a set whose words stand for its bits, from the lowest up.
func flags(field *uint8, names string) *list {
	words := strings.Fields(names)
	return &list{
		clear:   func() { *field = 0 },
		element: func() *scalar { return oneOf(words, nil, func(bit int) { *field |= 1 << bit }) },
		format: func() (set []string) {
			for bit, word := range words {
				if *field&(1<<bit) != 0 {
					set = append(set, quote(word))
				}
			}
			return set
		},
	}
}

func macs(field *[]core.MAC) *list {
	return &list{
		clear: func() { *field = nil },
		element: func() *scalar {
			*field = append(*field, core.MAC{})
			last := &(*field)[len(*field)-1]
			return mac(last).provided(func() bool { return !last.IsZero() })
		},
		format: func() (texts []string) {
			for _, address := range *field {
				texts = append(texts, quote(address.String()))
			}
			return texts
		},
	}
}

// keyChoice is a list of key IDs, or "all" for nil.
type keyChoice struct{ ids *[]uint16 }

func (k keyChoice) read(n *node) error {
	if strings.EqualFold(strings.TrimSpace(n.text), "all") {
		*k.ids = nil
		return nil
	}
	return k.list().read(n)
}

func (k keyChoice) String() string {
	if *k.ids == nil {
		return `"all"`
	}
	return k.list().String()
}

func (k keyChoice) list() *list {
	return &list{
		clear: func() { *k.ids = []uint16{} },
		element: func() *scalar {
			return integerOf(nil, func(id int64) { *k.ids = append(*k.ids, uint16(id)) }, 0, 65535)
		},
		format: func() (ids []string) {
			for _, id := range *k.ids {
				ids = append(ids, strconv.Itoa(int(id)))
			}
			return ids
		},
	}
}

// secret is read exactly as it is written, and is never shown.
type secret struct{ field *[]byte }

const (
	hiddenSecret  = "(hidden)"
	maxSecretSize = 1024
)

func (s secret) read(n *node) error {
	if n.text == "" || len(n.text) > maxSecretSize {
		return n.fault("expected text of 1 to %d bytes", maxSecretSize)
	}
	*s.field = []byte(n.text)
	return nil
}

func (secret) String() string { return quote(hiddenSecret) }
