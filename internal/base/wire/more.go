package wire

// More says whether bytes are left to read, and nothing has failed.
func (r *Reader) More() bool { return r.err == nil && r.at < len(r.data) }
