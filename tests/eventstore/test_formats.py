"""Bodies, the Merkle tree and checkpoints against their specifications. No database."""

import subprocess
import sys
from base64 import b64decode
from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
import rfc8785
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from eventstore.synthetic import rfc_path, rfc_proof, rfc_root
from hypothesis import given, settings
from hypothesis import strategies as st

from calledger.domain.errors import DamagedError, InputError
from calledger.eventstore import merkle
from calledger.eventstore.bodies import canonical, decode
from calledger.eventstore.checkpoints import (
    VerifierKey,
    make_checkpoint,
    parse_checkpoint,
    parse_key,
    signed_by,
)

text = st.text(st.characters(min_codepoint=1, codec="utf-8"))
names = st.text(st.characters(min_codepoint=1, max_codepoint=0xFFFF, codec="utf-8"))
values = st.recursive(
    st.none() | st.booleans() | st.integers(1 - 2**53, 2**53 - 1) | text,
    lambda inner: st.lists(inner) | st.dictionaries(names, inner),
)


@settings(max_examples=100)
@given(values)
def test_canonical_is_rfc_8785(value):
    assert canonical(value) == rfc8785.dumps(value)


def test_every_character_is_written_as_in_rfc_8785():
    value = "".join(chr(code) for code in range(1, 0x11000) if not 0xD800 <= code <= 0xDFFF) + "\\u0000"
    assert canonical(value) == rfc8785.dumps(value)


@pytest.mark.parametrize(
    "value",
    [1.0, float("nan"), 2**53, Decimal(1), date(2024, 3, 4), b"", "\0", "\\\0", "\ud800", {1: 2}, {"😀": 1}],
)
def test_what_has_no_canonical_form_is_refused(value):
    with pytest.raises(InputError):
        canonical({"a": [value]})


@pytest.mark.parametrize("body", [b"", b"\xff", b"[]", b"1", b"{}", b'{"links":[]}'])
def test_a_malformed_body_is_damage(body):
    with pytest.raises(DamagedError):
        decode(body)


def test_public_merkle_vectors():
    leaves = [
        "",
        "00",
        "10",
        "2021",
        "3031",
        "40414243",
        "5051525354555657",
        "606162636465666768696a6b6c6d6e6f",
    ]
    tree, roots = merkle.Tree(), {}
    for leaf in leaves:
        tree.add(bytes.fromhex(leaf))
        roots[tree.size] = tree.root.hex()
    assert roots[3] == "aeb6bcfe274b70a14fb067a5e5578264db0fa9b51af5e0ba159158f329e06e77"
    assert roots[8] == "5dc9da79a70659a9ad559cb701ded9a2ab9d823aad2f4960cfe370eff4604328"


def spoiled(proof):
    yield [*proof, bytes(32)]
    for index in range(len(proof)):
        yield [*proof[:index], bytes(32), *proof[index + 1 :]]
        yield proof[:index] + proof[index + 1 :]


@pytest.mark.parametrize("size", [1, 2, 3, 7, 8, 13, 33])
def test_the_proofs_of_the_rfc_hold_and_no_others(size):
    leaves = [bytes([n]) for n in range(size)]
    root = rfc_root(leaves)
    for at in range(1, size + 1):
        leaf, path = merkle.leaf_hash(leaves[at - 1]), rfc_path(at - 1, leaves)
        assert [n for n in range(size + 2) if merkle.verify_inclusion(leaf, n, size, path, root)] == [at]
        assert not any(merkle.verify_inclusion(leaf, at, size, bad, root) for bad in spoiled(path))
        old, proof = rfc_root(leaves[:at]), rfc_proof(at, leaves)
        assert merkle.verify_consistency(at, old, size, root, proof)
        assert not merkle.verify_consistency(at, bytes(32), size, root, proof)
        assert not merkle.verify_consistency(at, old, size, bytes(32), proof)
        assert not any(merkle.verify_consistency(at, old, size, root, bad) for bad in spoiled(proof))


def test_the_example_key_of_the_signed_note_specification():
    example = "example.com/foo+530d903a+AekyeRrm56hApGFkyQR4ZCbV54Id2LKaANYcrnKv3U2k"
    assert parse_key(example).id.hex() == "530d903a"
    with pytest.raises(InputError):
        parse_key(example.replace("foo", "bar"))


SECRET = Ed25519PrivateKey.from_private_bytes(bytes(range(32)))
KEY = VerifierKey("calledger/ab", SECRET.public_key().public_bytes_raw())
CHECKPOINT = make_checkpoint(42, bytes(32), KEY, SECRET.sign)


def test_a_checkpoint_is_a_signed_note():
    message, signature = CHECKPOINT.text.split("\n— calledger/ab ")
    assert message == "calledger/ab\n42\n" + "A" * 43 + "=\n"
    SECRET.public_key().verify(b64decode(signature)[4:], message.encode())
    assert signed_by(CHECKPOINT, parse_key(str(KEY)))
    assert signed_by(parse_checkpoint(CHECKPOINT.text + "— witness AAAAAAAA\n"), KEY)
    assert not signed_by(CHECKPOINT, replace(KEY, public=bytes(32)))
    assert not signed_by(replace(CHECKPOINT, size=41), KEY)


def test_no_character_of_a_checkpoint_can_be_changed():
    for index, character in enumerate(CHECKPOINT.text):
        altered = CHECKPOINT.text[:index] + chr(ord(character) ^ 1) + CHECKPOINT.text[index + 1 :]
        try:
            assert not signed_by(parse_checkpoint(altered), KEY)
        except InputError:
            continue


def test_evidence_is_checked_without_a_database_driver():
    script = (
        "import sys; from calledger.eventstore import backup, bodies, checkpoints, keys, merkle;"
        "sys.exit(bool({'psycopg', 'sqlalchemy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
