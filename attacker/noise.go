package attacker

import "errors"

func init() {
	Register(Attack{"noise", "under bgv, adds the strength times the noise that decryption bears to u in every column", 1.5, noise{}})
}

// Near a strength of 1, whether the robot stops depends on its key.
type noise struct{ anyScheme }

func (noise) Suits(Target) error {
	return errors.New("it needs the scheme bgv, as a Paillier ciphertext has no noise")
}

func (noise) Tamper(x *Exchange) {
	for column := range x.columns() {
		for row := range x.inputRows() {
			x.Forgery.AddNoise(column, row, x.Strength)
		}
	}
}
