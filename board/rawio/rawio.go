// Package rawio is socket I/O that allocates nothing, for one event loop.
//
// Every descriptor is non-blocking, and every call here goes straight to the
// kernel without telling the Go scheduler. An ordinary system call wakes the
// runtime's monitor thread, which then costs more than the packet did.
//
// Errors are plain unix.Errno values. A call that would block returns unix.EAGAIN.
package rawio

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// Socket opens a non-blocking socket that child processes do not inherit.
func Socket(domain, kind, protocol int) (int, error) {
	return unix.Socket(domain, kind|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, protocol)
}

// Read reads from a non-blocking descriptor. Zero bytes without an error is the
// end of a stream.
func Read(fd int, into []byte) (int, error) {
	n, _, errno := unix.RawSyscall(unix.SYS_READ, uintptr(fd),
		uintptr(unsafe.Pointer(unsafe.SliceData(into))), uintptr(len(into)))
	return result(n, errno)
}

// Write writes as much as a non-blocking descriptor takes. On a netlink socket
// it sends to the kernel.
func Write(fd int, data []byte) (int, error) {
	n, _, errno := unix.RawSyscall(unix.SYS_WRITE, uintptr(fd),
		uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)))
	return result(n, errno)
}

// GrowReceiveBuffer asks for a receive buffer of the given size, beyond the
// system's limit if the process has CAP_NET_ADMIN and else up to it.
func GrowReceiveBuffer(fd, size int) error {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, size) == nil {
		return nil
	}
	return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, size)
}

func result(n uintptr, errno unix.Errno) (int, error) {
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

// ReadSetting reads the start of a file under /proc or /sys. The path is absolute
// and ends in a zero byte.
func ReadSetting(path, into []byte) (int, error) {
	if len(path) == 0 || path[len(path)-1] != 0 {
		return 0, unix.EINVAL
	}
	fd, _, errno := unix.RawSyscall(unix.SYS_OPENAT, 0, uintptr(unsafe.Pointer(&path[0])), unix.O_RDONLY|unix.O_CLOEXEC)
	if errno != 0 {
		return 0, errno
	}
	n, err := Read(int(fd), into)
	_, _, _ = unix.RawSyscall(unix.SYS_CLOSE, fd, 0, 0)
	return n, err
}

// CanWrite reports whether a descriptor that may block has room for a short write.
func CanWrite(fd int) bool {
	request, noWait := unix.PollFd{Fd: int32(fd), Events: unix.POLLOUT}, unix.Timespec{}
	_, _, _ = unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&request)), 1, uintptr(unsafe.Pointer(&noWait)), 0, 0, 0)
	return request.Revents == unix.POLLOUT
}
