// Package notation tests the built signet and notation-signet programs against
// notation-go, the engine of the notation command.
package notation
