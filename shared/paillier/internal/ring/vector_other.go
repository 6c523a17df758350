//go:build !amd64 || purego

package ring

func vectorLayouts() []layout { return nil }
