// Package login has the SASL mechanisms whose credentials expire: OAUTHBEARER and
// AWS_MSK_IAM. It obtains the credentials and renews them, and keeps them out of every
// error. Creating a mechanism contacts nobody. The package must not know of settings or
// of Kafka's connections.
package login
