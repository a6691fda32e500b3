"""The pages of a certificate: built as plain blocks of text, and then set by typst."""
