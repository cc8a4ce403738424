package nl

import (
	"fmt"

	"golang.org/x/sys/unix"

	"manetd/board/rawio"
)

// Open opens a non-blocking netlink socket that has joined the given multicast
// groups, for rawio.Write and rawio.Read. It also returns the socket's port.
func Open(protocol int, groups ...uint32) (fd int, port uint32, err error) {
	if fd, err = rawio.Socket(unix.AF_NETLINK, unix.SOCK_RAW, protocol); err != nil {
		return -1, 0, fmt.Errorf("open a netlink socket: %w", err)
	}
	if port, err = bind(fd, groups); err != nil {
		_ = unix.Close(fd)
		return -1, 0, fmt.Errorf("bind a netlink socket: %w", err)
	}
	// Without this option, which came with Linux 4.3, an error quotes its whole request.
	_ = unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_CAP_ACK, 1)
	return fd, port, nil
}

func bind(fd int, groups []uint32) (port uint32, err error) {
	if err := unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK}); err != nil {
		return 0, err
	}
	for _, group := range groups {
		if err := unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_ADD_MEMBERSHIP, int(group)); err != nil {
			return 0, err
		}
	}
	name, err := unix.Getsockname(fd)
	if bound, ok := name.(*unix.SockaddrNetlink); ok {
		port = bound.Pid
	}
	return port, err
}
