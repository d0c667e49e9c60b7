"""Read the SEQ lines of an Ensembl dump and write them as rows of the table of genes, without any Python strings.

A line has the word SEQ, the species, the protein, the region, the start, the end, the strand, the gene and its symbol:

    SEQ felis_catus PROTEIN1 A1 1200 9800 -1 GENE1 SYMBOL1

These kernels take only lines that are spaced exactly as Ensembl spaces them. They say so when they meet another line,
and `io.seq_lines`, which defines what a line means, then reads the family instead.
"""

import numpy as np

from .arrays import filled
from .compiler import Array, helper, kernel, wide
from .hash_table import look_up, new_table, store
from .random_numbers import scramble
from .tokens import DOUBLE_QUOTE, MINUS, NEWLINE, NINE, PLUS, SPACE, ZERO
from .write_tokens import put_byte, put_span

_TAB = ord("\t")
_ONE = ord("1")
_TILDE = ord("~")
_UPPER_L = ord("L")
_UPPER_N = ord("N")
_UPPER_Q = ord("Q")
_UPPER_U = ord("U")
# The fields of a line that follow the word SEQ.
_SPECIES, _PROTEIN, _REGION, _START, _END, _STRAND, _GENE, _SYMBOL = range(8)
# A row needs this many bytes for its ten tabs, its strand and its line end.
_TABS_AND_STRAND = 12


@helper
def word_at(text: Array, start: int, separator: int) -> tuple[int, int]:
    """The hash of the text from `start` to the next separator or line end, and the position of that end."""
    mixed = 0
    end = start
    while end < len(text) and text[np.uint64(end)] != separator and text[np.uint64(end)] != NEWLINE:
        mixed = (mixed ^ (mixed >> 29) ^ text[np.uint64(end)]) * 0x5851F42D4C957F2D
        end += 1
    return scramble(mixed), end


@kernel
def name_table(names: Array, numbers: Array) -> Array:
    """A hash table from each line of `names` to its entry of `numbers` plus 1, since 0 stands for no entry."""
    table = new_table(len(numbers))
    start = wide(0)
    for number in numbers:
        key, end = word_at(names, start, wide(NEWLINE))
        store(table, key, wide(number + 1))
        start = end + 1
    return table


@kernel
def find_seq_lines(seq_lines: Array, labels: Array, leaves: int, species_table: Array) -> tuple[Array, Array, bool]:
    """Return each leaf's species, where that species stands in `seq_lines`, and whether all leaves have both.

    `labels` holds a leaf's label on each line, and `species_table` is a `name_table` of the species.
    """
    line_of_protein = new_table(leaves)
    lines_read = 0
    position = wide(0)
    while position < len(seq_lines) and lines_read < 2 * leaves:  # The table has room for no more lines.
        position = word_at(seq_lines, position + 1, wide(SPACE))[1]
        # Of the words that can start a line of a block, only SEQ ends in Q.
        if position < len(seq_lines) and seq_lines[position] == SPACE and seq_lines[position - 1] == _UPPER_Q:
            species_start = position + 1
            position = species_start
            while position < len(seq_lines) and seq_lines[np.uint64(position)] > SPACE:
                position += 1
            if position < len(seq_lines) and seq_lines[position] == SPACE:
                protein, position = word_at(seq_lines, position + 1, wide(SPACE))
                store(line_of_protein, protein, species_start)
                lines_read += 1
        while position < len(seq_lines) and seq_lines[np.uint64(position)] != NEWLINE:
            position += 1

    species = filled(leaves, wide(-1))
    species_starts = filled(leaves, wide(0))
    all_found = True
    position = wide(0)
    for leaf in range(leaves):
        label, label_end = word_at(labels, position, wide(NEWLINE))
        position = label_end + 1
        species_start = look_up(line_of_protein, label)
        if species_start:
            species_starts[leaf] = species_start
            species[leaf] = look_up(species_table, word_at(seq_lines, species_start, wide(SPACE))[0]) - 1
        all_found &= species[leaf] >= 0
    return species, species_starts, all_found


@kernel
def line_hashes(text: Array, count: int) -> Array:
    """Return the hash of each of the `count` lines of a text."""
    hashes = np.empty(count, np.int64)
    start = wide(0)
    for line in range(count):
        hashes[line], end = word_at(text, start, wide(NEWLINE))
        start = end + 1
    return hashes


@helper
def _next_word(text: Array, start: int) -> tuple[int, int]:
    """Return the hash of the word at `start`, and where the next word of the line starts."""
    word, end = word_at(text, start, wide(SPACE))
    while end < len(text) and text[np.uint64(end)] == SPACE:
        end += 1
    return word, end


@kernel
def seq_line_places(seq_lines: Array, species_starts: Array) -> tuple[Array, Array]:
    """Return the hash of each leaf's region, and its start. `species_starts` is that of `find_seq_lines`.

    The start is 0 for a leaf without a position, and for an isoform of a gene that an earlier leaf has.
    """
    regions = np.empty(len(species_starts), np.int64)
    starts = np.empty(len(species_starts), np.int64)
    genes_seen = new_table(len(species_starts))
    for leaf in range(len(species_starts)):
        species, position = _next_word(seq_lines, wide(species_starts[leaf]))
        _, position = _next_word(seq_lines, position)
        regions[leaf], position = _next_word(seq_lines, position)
        start = 0
        digit = position
        while digit < len(seq_lines) and ZERO <= seq_lines[np.uint64(digit)] <= NINE:
            start = 10 * start + seq_lines[np.uint64(digit)] - ZERO
            digit += 1
        for _ in range(_START, _GENE):
            _, position = _next_word(seq_lines, position)
        gene, end = word_at(seq_lines, position, wide(SPACE))
        has_id = end > position and not _is_null(seq_lines, position, end)
        key = scramble(species) ^ gene
        starts[leaf] = 0 if has_id and look_up(genes_seen, key) else start
        store(genes_seen, key, 1)
    return regions, starts


@helper
def _split_line(text: Array, start: int, starts: Array) -> bool:
    """Note where each field starts, and after the last one where a further field would. Return whether all is usual."""
    field = 0
    starts[0] = start
    position = start
    is_usual = True
    while position < len(text) and text[np.uint64(position)] != NEWLINE:
        character = text[np.uint64(position)]
        is_usual &= (character >= SPACE) & (character <= _TILDE) & (character != DOUBLE_QUOTE)
        position += 1
        if character == SPACE:
            is_usual &= text[position - 2] != SPACE
            if field < _SYMBOL:
                field += 1
                starts[field] = position
    starts[_SYMBOL + 1] = position + 1
    return is_usual and field == _SYMBOL and text[position - 1] != SPACE


@helper
def _is_null(text: Array, start: int, end: int) -> bool:
    if end - start != 4 or text[start] != _UPPER_N or text[start + 1] != _UPPER_U:
        return False
    return bool(text[start + 2] == _UPPER_L and text[start + 3] == _UPPER_L)


@helper
def _is_coordinate(text: Array, start: int, end: int) -> bool:
    is_number = text[start] != ZERO
    for position in range(start, end):
        is_number &= (text[position] >= ZERO) & (text[position] <= NINE)
    return bool(is_number)


@helper
def _append(out: Array, size: int, text: Array, start: int, end: int, ending: int) -> int:
    """Copy a piece of text and one more character to the end of `out`, and return the new size."""
    return put_byte(out, put_span(out, size, text, start, end), ending)


@helper
def _append_position(out: Array, size: int, text: Array, starts: Array) -> int:
    """Write the columns region, start, end and strand, or leave them empty, and end the row."""
    has_position = _is_coordinate(text, wide(starts[_START]), starts[_END] - 1) and _is_coordinate(
        text, wide(starts[_END]), starts[_STRAND] - 1
    )
    for field in range(_REGION, _STRAND):
        end = starts[field + 1] - 1 if has_position else starts[field]
        size = _append(out, size, text, wide(starts[field]), wide(end), wide(_TAB))
    first = text[starts[_STRAND]]
    width = starts[_GENE] - 1 - starts[_STRAND]
    is_forward = width == 1 and (first == _ONE or first == PLUS)
    is_reverse = first == MINUS and (width == 1 or (width == 2 and text[starts[_STRAND] + 1] == _ONE))
    if has_position and (is_forward or is_reverse):
        out[size] = PLUS if is_forward else MINUS
        size += 1
    out[size] = NEWLINE
    return size + 1


@kernel
def write_gene_rows(
    seq_lines: Array,
    species_starts: Array,
    order: Array,
    species: Array,
    species_names: Array,
    species_offsets: Array,
    family: Array,
) -> tuple[Array, Array, bool]:
    """Return the rows of the leaves in `order`, the genes' names for the index, and whether all lines were usual.

    `species_starts` and `species` are those of `find_seq_lines`, and no two leaves may share a line. Species s is
    called species_names[species_offsets[s]:species_offsets[s + 1]].
    """
    room = 2 * len(seq_lines)
    for leaf in order:
        room += len(family) + species_offsets[species[leaf] + 1] - species_offsets[species[leaf]] + _TABS_AND_STRAND
    rows = np.empty(room, np.uint8)
    names = np.empty(len(seq_lines), np.uint8)
    size = wide(0)
    names_size = wide(0)
    starts = filled(wide(_SYMBOL + 2), wide(0))
    tab = wide(_TAB)
    newline = wide(NEWLINE)
    for leaf in order:
        if not _split_line(seq_lines, wide(species_starts[leaf]), starts):
            return rows[:0], names[:0], False
        protein, protein_end = wide(starts[_PROTEIN]), starts[_PROTEIN + 1] - 1
        gene, gene_end = wide(starts[_GENE]), starts[_GENE + 1] - 1
        symbol, symbol_end = wide(starts[_SYMBOL]), starts[_SYMBOL + 1] - 1
        if _is_null(seq_lines, gene, gene_end):
            return rows[:0], names[:0], False
        if _is_null(seq_lines, symbol, symbol_end):
            symbol_end = symbol

        size = _append(rows, size, family, wide(0), len(family), tab)
        size = _append(rows, size, seq_lines, protein, protein_end, tab)  # The protein's id is the label.
        size = _append(
            rows, size, species_names, species_offsets[species[leaf]], species_offsets[species[leaf] + 1], tab
        )
        size = _append(rows, size, seq_lines, gene, gene_end, tab)
        size = _append(rows, size, seq_lines, symbol, symbol_end, tab)
        size = _append(rows, size, seq_lines, symbol, symbol, tab)  # A SEQ line names no transcript.
        size = _append(rows, size, seq_lines, protein, protein_end, tab)
        size = _append_position(rows, size, seq_lines, starts)

        names_size = _append(names, names_size, seq_lines, protein, protein_end, newline)
        names_size = _append(names, names_size, seq_lines, gene, gene_end, newline)
        if symbol_end > symbol:
            names_size = _append(names, names_size, seq_lines, symbol, symbol_end, newline)
    return rows[:size], names[:names_size], True
