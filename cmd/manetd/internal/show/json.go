package show

import (
	"encoding"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// JSON writes what a pointer points to as encoding/json would indent it, except
// that an empty list or map is never null. That package would add 250 KiB to the
// binary, and hundreds of allocations to the status that reports their count.
func JSON(pointer any) []byte {
	w := jsonWriter{text: make([]byte, 0, 2048)}
	w.value(reflect.ValueOf(pointer).Elem())
	return append(w.text, '\n')
}

type jsonWriter struct {
	text  []byte
	depth int
	// empty is set until the innermost list or object has a member.
	empty bool
}

func (w *jsonWriter) value(v reflect.Value) {
	switch known := v.Addr().Interface().(type) {
	case encoding.TextMarshaler:
		text, _ := known.MarshalText()
		w.text = AppendJSONString(w.text, string(text))
	case *map[string]uint64:
		w.open('{')
		for _, key := range sortedKeys(*known) {
			w.key(key)
			w.text = strconv.AppendUint(w.text, (*known)[key], 10)
		}
		w.close('}')
	default:
		w.byKind(v)
	}
}

func (w *jsonWriter) byKind(v reflect.Value) {
	switch kind := v.Kind(); {
	case kind == reflect.String:
		w.text = AppendJSONString(w.text, v.String())
	case kind == reflect.Bool:
		w.text = strconv.AppendBool(w.text, v.Bool())
	case v.CanInt():
		w.text = strconv.AppendInt(w.text, v.Int(), 10)
	case v.CanUint():
		w.text = strconv.AppendUint(w.text, v.Uint(), 10)
	case kind == reflect.Slice:
		w.open('[')
		for i := range v.Len() {
			w.member()
			w.value(v.Index(i))
		}
		w.close(']')
	case kind == reflect.Struct:
		w.open('{')
		w.fields(v)
		w.close('}')
	case kind == reflect.Pointer && !v.IsNil():
		w.value(v.Elem())
	default:
		w.text = append(w.text, "null"...)
	}
}

func (w *jsonWriter) fields(v reflect.Value) {
	for i := range v.NumField() {
		field, value := v.Type().Field(i), v.Field(i)
		name, option, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous:
			w.fields(value)
		case name == "" || name == "-":
		case option != "" && (value.IsZero() || value.Kind() == reflect.Slice && value.Len() == 0):
		default:
			w.key(name)
			w.value(value)
		}
	}
}

func (w *jsonWriter) open(bracket byte) {
	w.text, w.empty = append(w.text, bracket), true
	w.depth++
}

func (w *jsonWriter) close(bracket byte) {
	if w.depth--; !w.empty {
		w.newLine()
	}
	w.text, w.empty = append(w.text, bracket), false
}

func (w *jsonWriter) member() {
	if !w.empty {
		w.text = append(w.text, ',')
	}
	w.empty = false
	w.newLine()
}

func (w *jsonWriter) key(name string) {
	w.member()
	w.text = append(AppendJSONString(w.text, name), ": "...)
}

func (w *jsonWriter) newLine() {
	w.text = append(w.text, '\n')
	for range w.depth {
		w.text = append(w.text, "  "...)
	}
}

func sortedKeys(counts map[string]uint64) []string {
	keys := make([]string, 0, len(counts))
	for key := range counts {
		keys = append(keys, key)
	}
	slices.Sort(keys)
	return keys
}
