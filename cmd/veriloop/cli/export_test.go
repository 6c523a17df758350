package cli

// RunProcess is Main without the exit, so that tests can look for leaks first.
var RunProcess = runProcess
