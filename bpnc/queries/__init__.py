"""One module for each kind of question. Private: `bpnc.Model` is their public face."""
