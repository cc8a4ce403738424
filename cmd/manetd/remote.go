package main

import (
	"errors"
	"flag"
	"os"

	"manetd/board"
	"manetd/cmd/internal/control"
	"manetd/cmd/internal/flags"
)

// remote is the daemon that a command talks to.
type remote struct {
	console
	socket string
}

func (c console) remote(set *flag.FlagSet) *remote {
	r := &remote{console: c}
	set.StringVar(&r.socket, "socket", "", "the daemon's socket is at `PATH`")
	return r
}

// dial finds the socket in the default file, if it is not in the default place.
func (r *remote) dial() (*control.Client, error) {
	if r.socket == "" {
		r.socket = board.DefaultSocket
		if _, err := os.Stat(r.socket); err != nil {
			if config, err := board.Load(board.DefaultFile); err == nil {
				r.socket = config.Socket
			}
		}
	}
	return control.Dial(r.socket)
}

// ask prints the reply to a request.
func (r *remote) ask(words ...string) error {
	return r.converse(words, func(*control.Client) error { return nil })
}

// converse is ask, with more to do on the same connection.
func (r *remote) converse(words []string, then func(*control.Client) error) error {
	client, err := r.dial()
	if err != nil {
		return err
	}
	defer client.Close()
	if err := r.print(client.Ask(words...)); err != nil {
		return err
	}
	return then(client)
}

func (r *remote) print(text []byte, err error) error {
	if refusal := new(control.Error); errors.As(err, &refusal) && refusal.Outcome == control.Invalid {
		return flags.Usagef("%w", err)
	}
	if err == nil {
		_, err = r.out.Write(text)
	}
	return err
}

// plain defines a command that is one request.
func (c console) plain(request string) func(*flag.FlagSet) func([]string) error {
	return func(set *flag.FlagSet) func([]string) error {
		r := c.remote(set)
		return noWords(func() error { return r.ask(request) })
	}
}
