package board

import (
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"

	"manetd/core"
)

// leaf is a field that holds one setting.
type leaf struct {
	path  string
	value reflect.Value
}

// leafFields lists the exported fields of a configuration. It gives each empty
// list of structs one element, so that their fields are listed too.
func leafFields(config *Config) (leaves []leaf) {
	var visit func(path string, v reflect.Value)
	visit = func(path string, v reflect.Value) {
		switch {
		case v.Kind() == reflect.Slice && v.Type().Elem().Kind() == reflect.Struct && v.Type() != reflect.TypeFor[[]core.Key]():
			if v.Len() == 0 {
				v.Set(reflect.MakeSlice(v.Type(), 1, 1))
			}
			visit(path, v.Index(0))
		case v.Kind() == reflect.Struct && v.Type().PkgPath() != "net/netip":
			for i := range v.NumField() {
				if field := v.Type().Field(i); field.IsExported() || field.Anonymous {
					visit(path+"."+field.Name, v.Field(i))
				}
			}
		default:
			leaves = append(leaves, leaf{path, v})
		}
	}
	visit("", reflect.ValueOf(config).Elem())
	visit(".redistribute", reflect.ValueOf(&config.redistribute).Elem())
	visit(".Kernel.filters", reflect.ValueOf(&config.Kernel.filters).Elem())
	if len(config.keys) == 0 {
		config.keys = make([]key, 1)
	}
	visit(".key", reflect.ValueOf(&config.keys[0]).Elem())
	return leaves
}

// change gives the field another value, if possible the next or the one before.
func (l leaf) change() {
	switch v := l.value; field := v.Addr().Interface().(type) {
	case *netip.Addr:
		*field = netip.MustParseAddr("192.0.2.1")
	case *netip.AddrPort:
		*field = netip.MustParseAddrPort("192.0.2.1:1")
	case *netip.Prefix:
		*field = netip.MustParsePrefix("192.0.2.0/24")
	case *core.MAC:
		field[5]++
	default:
		switch {
		case v.CanInt():
			v.SetInt(v.Int() ^ 1)
		case v.CanUint():
			v.SetUint(v.Uint() ^ 1)
		case v.Kind() == reflect.Bool:
			v.SetBool(!v.Bool())
		case v.Kind() == reflect.String:
			v.SetString(v.String() + "x")
		default:
			v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		}
	}
}

// spelled returns what each key holds, whether it applies or not.
func spelled(table string, list settings, values map[string]string) map[string]string {
	for _, s := range list {
		if t, repeats := s.value.(*tables); !repeats {
			values[dotted(table, s.name)] = s.value.String()
		} else if t.count() > 0 {
			spelled(dotted(table, s.name), t.at(0), values)
		}
	}
	return values
}

func TestEveryFieldHasOneKey(t *testing.T) {
	// These follow from other fields, or are never shown.
	derived := []string{".Warnings", ".Engine.ISIS.Keys", ".Interfaces.Settings.Keys", ".key.Key.Secret"}
	owners := map[string]string{}
	for i := range leafFields(defaultConfig(core.OSPFv3)) {
		config := defaultConfig(core.OSPFv3)
		field := leafFields(config)[i]
		if slices.Contains(derived, field.path) {
			continue
		}
		before := spelled("", config.settings(), map[string]string{})
		field.change()
		changed := spelled("", config.settings(), map[string]string{})
		maps.DeleteFunc(changed, func(key, value string) bool { return before[key] == value })
		if len(changed) != 1 {
			t.Errorf("Config%s needs one line in the schema, but changing it changed the keys %v", field.path, changed)
		}
		for key := range changed {
			if other, taken := owners[key]; taken && !strings.HasSuffix(key, "dlep.modem") {
				t.Errorf("%s stands for both %s and %s", key, other, field.path)
			}
			owners[key] = field.path
		}
	}
}
