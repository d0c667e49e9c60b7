"""Made-up files of a small project in four species, in the forms that other programs write."""

import random

from helpers import cli, table, write

SPECIES = ["human", "mouse", "chicken", "frog"]
SPECIES_TREE = "(((human,mouse),chicken),frog);"
PROTEIN = "ACDEFGHIKLMNPQRSTVWY"


def mutated(sequence, share, rng, alphabet=PROTEIN):
    return "".join(rng.choice(alphabet) if rng.random() < share else letter for letter in sequence)


def orthologs(seed=0, length=150, alphabet=PROTEIN):
    """A sequence for each species, which evolved along the species tree."""
    rng = random.Random(seed)
    ancestor = "".join(rng.choices(alphabet, k=length))
    sequences = {}
    for species in reversed(SPECIES):
        sequences[species] = mutated(ancestor, 0.05, rng, alphabet)
        ancestor = mutated(ancestor, 0.08, rng, alphabet)
    return {species: sequences[species] for species in SPECIES}


def fasta(entries):
    """`entries` is a dict, or a list of pairs if headers repeat."""
    return "".join(f">{header}\n{row}\n" for header, row in (entries.items() if isinstance(entries, dict) else entries))


def isoforms(header_of):
    """A family in which the human gene has a second isoform. `header_of` takes a species and an isoform's number."""
    rows = orthologs()
    entries = [(header_of(species, 1), row) for species, row in rows.items()]
    return fasta([*entries, (header_of("human", 2), rows["human"][:50] + rows["human"][90:])])


def tree_of(label_of):
    return "((({}:0.1,{}:0.1):0.1,{}:0.1):0.1,{}:0.1);".format(*map(label_of, SPECIES))


def gff(rows):
    return "".join(f"chr1\tx\t{kind}\t10\t900\t.\t+\t.\t{attributes}\n" for kind, attributes in rows)


class Project:
    """The working folder, with a species tree in it."""

    def __init__(self, folder, capsys):
        self.folder = folder
        self.out = folder / "out"
        self.messages = ""
        self._capsys = capsys
        self.add({"species.nwk": SPECIES_TREE})

    def add(self, files):
        for name, text in files.items():
            write(self.folder / name, text)
        return self

    def run(self, *words):
        status = cli(*words)
        self.output, self.messages = self._capsys.readouterr()
        return status

    def correct(self, options, species_tree="--species-tree species.nwk"):
        """Return the rows of families.tsv."""
        assert self.run("correct", *options.split(), *species_tree.split(), "--out", self.out) == 0, self.messages
        return table(self.out / "families.tsv")

    def refusal(self, options):
        assert self.run("correct", *options.split(), "--species-tree", "species.nwk", "--out", self.out) == 1
        return self.messages

    def ask(self, words):
        """Return the rows of the table that a command prints."""
        assert self.run(*words.split(), "--results", self.out) == 0, self.messages
        header, *rows = (line.split("\t") for line in self.output.splitlines())
        return [dict(zip(header, row, strict=True)) for row in rows]

    @property
    def warnings(self):
        return "\n".join(line for line in self.messages.splitlines() if "warning" in line)


def counts(row):
    """The leaves, genes and duplications of a row of families.tsv."""
    assert row["status"] == "ok", row["reason"]
    return int(row["leaves"]), int(row["genes"]), int(row["duplications"])
