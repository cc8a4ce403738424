package scenario

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// withLine says where in a file the decoder found a fault.
func withLine(err error) error {
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		return fmt.Errorf("line %d: unknown key %s", line, strings.Join(unknown.Errors[0].Key(), "."))
	}
	malformed, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return err
	}
	line, _ := malformed.Position()
	if key := malformed.Key(); len(key) > 0 {
		return fmt.Errorf("line %d: %s: %s", line, strings.Join(key, "."), cause(err))
	}
	return fmt.Errorf("line %d: %s", line, cause(err))
}

var (
	goType    = regexp.MustCompile(`(?:of type|stored in|into) (\S+)$`)
	lineFirst = regexp.MustCompile(`^line \d+: `)
	expected  = map[string]string{
		"int": "a whole number", "uint64": "a whole number from 0", "float64": "a number", "bool": "true or false",
		"string": "a string", "scenario.Topology": "a string", "scenario.Medium": "a string", "scenario.Action": "a string",
		"scenario.Motion": "a table", "[]scenario.Link": "a list of tables", "[]scenario.Event": "a list of tables",
		"[]scenario.Group": "a list of tables", "[]int": "a list of whole numbers",
	}
)

// cause words a decoder's error for people who do not know the types of Go.
func cause(err error) string {
	if match := goType.FindStringSubmatch(err.Error()); match != nil && expected[match[1]] != "" {
		return "expected " + expected[match[1]]
	}
	return strings.TrimPrefix(err.Error(), "toml: ")
}

// withoutLine is for a fault in a file that the lab wrote, which nobody sees.
func withoutLine(err error) error { return errors.New(lineFirst.ReplaceAllString(err.Error(), "")) }
