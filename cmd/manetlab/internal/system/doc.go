// Package system has no code of its own. Its tests run real daemons in network
// namespaces, through package labtest.
package system
