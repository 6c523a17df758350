package modbus

// lockPort has nothing to do: Windows opens a serial port for one process only.
func lockPort(string) (unlock func(), err error) { return func() {}, nil }
