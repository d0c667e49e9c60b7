import gzip
import json
import random
import tarfile
from collections import Counter
from pathlib import Path

import literal
import numpy as np
import pytest
from helpers import SPECIES, by_clade, cli, lines, parse, table, tags, workflow, write
from hypothesis import given
from hypothesis import strategies as st
from literal import newick
from strategies import trees_on

import duorec
from duorec.benchmark import isoforms as benchmark
from duorec.benchmark.methods import distances
from duorec.dataset.mending import mend
from duorec.evidence import isoform_views
from duorec.io.fetch.peptides import bsd_sum
from duorec.io.newick import parse_tree
from duorec.sequences.splice_graph import shared_columns
from duorec.simulate.dataset import simulate
from duorec.simulate.parameters import Simulation
from duorec.store.reader import Results

RNG = random.Random(5)
EXONS = ["".join(RNG.choices("ACDEFGHIKLMNPQRSTVWY", k=40)) for _ in range(5)]
# By gene: its species, and the exons of each isoform.
GENES = {
    "H": ("human", {"h_long": "0134", "h_same": "0134", "h_short": "014", "h_own": "34"}),
    "M": ("mouse", {"m_long": "0134", "m_short": "014", "m_other": "0234"}),
    "C": ("chicken", {"c_long": "0134", "c_other": "0234"}),
}
GROUPS = [{"c_long", "h_long", "h_same", "m_long"}, {"c_other", "m_other"}, {"h_own"}, {"h_short", "m_short"}]


def sequences(header):
    entries = []
    for gene, (species, isoforms) in GENES.items():
        rng = random.Random(gene)
        exons = ["".join("W" if rng.random() < 0.1 else letter for letter in exon) for exon in EXONS]
        for name, taken in isoforms.items():
            title = header.format(name=name, gene=gene, species=species)
            entries.append(f">{title}\n{''.join(exons[int(exon)] for exon in taken)}\n")
    return "".join(entries)


def groups_in(results):
    groups = {}
    for row in table(results / "isoform_groups.tsv"):
        groups.setdefault(row["group"], set()).add(row["protein"])
    return sorted(groups.values(), key=min)


@pytest.fixture(scope="module")
def spliced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spliced")
    simulate(Simulation(families=8, smallest=5, largest=12, creation_rate=0.002, columns=300), folder)
    return folder


@given(st.lists(st.sets(st.integers(0, 7), min_size=1), min_size=1, max_size=6), st.integers(0, 99))
def test_isoforms_are_laid_on_one_sequence_that_spells_each(isoforms, seed):
    rng = random.Random(seed)
    exons = [bytes(rng.choices(b"ACGT", k=rng.randrange(20, 60))) for _ in range(8)]
    rows = [b"".join(exons[exon] for exon in sorted(taken)) for taken in [*isoforms, range(8)]]
    whole, places = shared_columns(rows, True)
    assert whole == rows[-1]
    for row, place in zip(rows, places, strict=True):
        assert np.frombuffer(whole, np.uint8)[place].tobytes() == row and (np.diff(place) > 0).all()


@pytest.mark.parametrize("method", ["search", "support", "joint"])
def test_a_fasta_file_and_a_species_tree_give_the_orthologous_isoforms(method, tmp_path):
    fasta = write(tmp_path / "family.fa", sequences("{name} pep gene:{gene} species:{species}"))
    duorec.correct_files(None, write(tmp_path / "s", SPECIES), out := tmp_path / "out", sequences=fasta, method=method)
    assert groups_in(out) == GROUPS
    assert literal.shape(parse(lines(out / "corrected.nhx.gz")[0])) == literal.shape((("H", "M"), "C"))
    relations = {frozenset((pair.first, pair.second)): pair.relation for pair in duorec.homologs(out)}
    assert relations[frozenset(("h_short", "m_short"))] == "ortho-ortholog"
    assert relations[frozenset(("h_short", "m_long"))] == "paralog"
    (row,), branches = table(out / "families.tsv"), table(out / "species_events.tsv")
    for column in ("creations_after", "protein_losses_after"):
        assert sum(int(branch[column]) for branch in branches) == int(row[column]) > 0
    leaf = by_clade(lines(out / "proteins.nhx.gz")[0])[frozenset(["h_short"])]
    assert tags(leaf)["G"] == "H" and tags(leaf)["Blocks"].count("|") == 1


@pytest.mark.parametrize("kind", ["gff3", "gtf", "fa"])
def test_annotations_serve_as_gene_map_and_species_map(kind, tmp_path):
    for gene, (species, isoforms) in GENES.items():
        start = "1\tx\t{}\t1\t9\t.\t+\t.\t".format
        text = {
            "gff3": "##gff-version 3\n"
            + "".join(
                f"{start('mRNA')}ID=transcript:t{name};Parent=gene:{gene}\n"
                f"{start('CDS')}ID=CDS:{name};Parent=transcript:t{name};protein_id={name}\n"
                for name in isoforms
            ),
            "gtf": "".join(
                f'{start("CDS")}gene_id "{gene}"; transcript_id "t{name}"; protein_id "{name}";\n' for name in isoforms
            ),
            "fa": "".join(f">{name} pep gene:{gene}\nM\n" for name in isoforms),
        }[kind]
        write(tmp_path / "notes" / f"{species.title()}.v1.{kind}.gz", gzip.compress(text.encode()))
    maps = {"gene_map": tmp_path / "notes", "species_map": tmp_path / "notes", "method": "search"}
    fasta = write(tmp_path / "family.fa", sequences("{name}"))
    duorec.correct_files(None, write(tmp_path / "s", SPECIES), tmp_path / "out", sequences=fasta, **maps)
    assert groups_in(tmp_path / "out") == GROUPS


@pytest.mark.slow
def test_real_transcripts_fall_into_the_published_groups(data, stride, tmp_path):
    folder = data / "transcripts"
    with tarfile.open(folder / "alignments.tar.xz") as archive:
        for member in [member for member in archive if member.isfile()][::stride]:
            write(tmp_path / "in" / Path(member.name).name, archive.extractfile(member).read())
    given = {key: folder / f"{key}.tsv" for key in ("gene_map", "species_map")}
    duorec.correct_files(
        None, folder / "species_tree.nwk", tmp_path, alignments=tmp_path / "in", method="search", **given
    )
    assert benchmark.pair_scores(Results(tmp_path), folder / "groups.tsv")[2] > 0.9


@pytest.mark.parametrize("method", ["support", "joint"])
def test_the_other_isoforms_outvote_an_odd_one(method, correct, tmp_path, monkeypatch):
    """In the first of three groups the genes follow their species. In the others, human lies with mouse."""
    odd, usual = "((h{0}:1,c{0}:1)100:1,(m{0}:1,r{0}:1)100:1)100:1", "((h{0}:1,m{0}:1)100:1,(c{0}:1,r{0}:1)100:1)100:1"
    tree = f"(({odd.format(1)},{usual.format(2)})100:1,({usual.format(3)},{usual.format(4)})100:1);"
    genes = {"h": "H__human", "c": "C__chimp", "m": "M__mouse", "r": "R__rat"}
    gene_map = "".join(f"{letter}{number}\t{gene}\n" for letter, gene in genes.items() for number in range(1, 5))

    def human_lies_with_mouse():
        correct(tree, gene_map=gene_map, method=method, cost="CM", trust=10)
        return literal.splits(parse(lines(tmp_path / "out" / "corrected.nhx.gz")[0])) == literal.splits(
            (("H__human", "M__mouse"), ("C__chimp", "R__rat"))
        )

    assert human_lies_with_mouse()
    monkeypatch.setattr(isoform_views, "_MOST_VIEWS", 1)
    assert not human_lies_with_mouse()


@given(st.data())
def test_mending_a_sound_set_changes_nothing(data):
    tree = data.draw(trees_on([f"p{number}" for number in range(data.draw(st.integers(2, 9)))]))
    creations = {node for node in literal.inner(tree) if data.draw(st.booleans())}
    texts = [newick(subtree) for subtree in literal.creation_free_subtrees(tree, creations)]
    mended, changes = mend([parse_tree(text.encode()) for text in texts])
    assert changes == []
    again = duorec.creation_free_subtrees(mended.newick())
    assert Counter(literal.shape(parse(text)) for text in again) == Counter(
        literal.shape(parse(text)) for text in texts
    )


def test_a_swap_is_mended_and_listed_only_if_asked(correct, tmp_path):
    subtrees = [f"((h{one}__human,m{other}__mouse),c__chicken);" for one in (1, 2) for other in (1, 2)]
    subtrees[2] = "((h2__human,c__chicken),m1__mouse);"
    write(tmp_path / "sets" / "family.nwk", "\n".join(subtrees))
    with pytest.raises(duorec.DuorecError, match="conflict"):
        correct(None, subtrees=tmp_path / "sets", method="search")
    (row,) = correct(None, subtrees=tmp_path / "sets", method="search", mend_subtrees=True)
    expected = ((("h1__human", "h2__human"), ("m1__mouse", "m2__mouse")), "c__chicken")
    assert literal.shape(parse(lines(tmp_path / "out" / "proteins.nhx.gz")[0])) == literal.shape(expected)
    changes = table(tmp_path / "out" / "mended_subtrees.tsv")
    assert {(change["subtree"], change["change"]) for change in changes} >= {("3", "moved")}
    assert {change["subtree"] for change in changes} == {"3"} and row["mended_leaves"] == str(len(changes))


def test_every_simulated_family_survives_damage_to_its_subtrees(spliced, tmp_path):
    benchmark.write_subtrees(spliced, tmp_path / "sets", damage=True)
    maps = {"gene_map": spliced / "gene_map.tsv.gz", "species_map": benchmark.species_map(spliced, tmp_path / "map")}
    found = duorec.correct_files(
        None,
        spliced / "species_tree.nwk",
        tmp_path / "out",
        subtrees=tmp_path / "sets",
        method="search",
        mend_subtrees=True,
        **maps,
    )
    assert set(found["status"]) == {"ok"} and (found["mended_leaves"] > 0).sum() > 3
    assert distances(tmp_path / "out" / "proteins.nhx.gz", str(tmp_path / "true.nwk")).mean() < 0.35


@pytest.mark.slow
def test_the_workflow_adds_a_release_s_isoforms_to_its_families(spliced, mirror, tmp_path):
    """The dump has one protein a gene. The peptides have versions, and a gene that is in no family."""
    entries = [
        entry.split("\n")[:2]
        for entry in "\n".join(lines(spliced / "alignments.fasta.gz")).replace("SIM", "ENS").split(">")[1:]
    ]
    peptides, dump = {}, {}
    for header, row in entries:
        protein, gene, species = (word.rpartition(":")[2] for word in header.split()[:3])
        peptides[species] = (
            peptides.get(species, ">X pep gene:Y\nM\n")
            + f">{protein}.2 pep 1:2 gene:{gene}.7\n{row.replace('-', '')}\n"
        )
        dump.setdefault(protein[:10], {}).setdefault(gene, (protein, f"SEQ {species} {protein} 1 1 9 1 {gene} NULL\n"))
    blocks = (
        f"{''.join(line for _, line in own.values())}DATA\n({','.join(name for name, _ in own.values())});\n//\n"
        for own in dump.values()
    )
    config = mirror.publish(gzip.compress("".join(blocks).encode()), (spliced / "species_tree.nwk").read_bytes())
    for species, text in peptides.items():
        folder, name = f"/pub/release-87/fasta/{species}/pep", f"{species.capitalize()}.A1.pep.all.fa.gz"
        mirror.files[f"{folder}/{name}"] = packed = gzip.compress(text.encode())
        mirror.files[f"{folder}/CHECKSUMS"] = (
            f"1 1 README\n{bsd_sum(write(tmp_path / 'one', packed)):05d} 1 {name}\n".encode()
        )
    config |= {"ensembl_sequences": "isoforms", "method": "search", "shards": 2}
    good, mirror.files[f"{folder}/{name}"] = packed, packed[:-1] + b"x"
    assert "its checksum is" in workflow(tmp_path, succeed=False, **config)
    mirror.files[f"{folder}/{name}"] = good
    workflow(tmp_path, **config)
    results = tmp_path / "results"
    assert {row["protein"] for row in table(results / "isoform_groups.tsv")} == {
        header.split()[0] for header, _ in entries
    }
    assert [int(row["genes"]) for row in table(results / "families.tsv")] == list(map(len, dump.values()))
    assert (
        json.loads((results / "run.json").read_text())["data"] == "ensembl"
        and cli("homology", "--results", results) == 0
    )
    asked = len(mirror.requests)
    workflow(tmp_path, families=entries[0][0].split()[1][5:], **config)
    assert len(table(results / "families.tsv")) == 1 and len(mirror.requests) == asked


def test_the_checksum_is_that_of_bsd_sum(tmp_path):
    assert bsd_sum(write(tmp_path / "file", b"duorec\n" * 1000)) == 57535


@pytest.mark.parametrize("given", ["trees", "subtrees", "neither"])
def test_every_isoform_counts_in_the_likelihood_and_in_validation(given, spliced, tmp_path, capsys):
    benchmark.write_subtrees(spliced, tmp_path / "sets", damage=False)
    source = {
        "trees": ["--trees", spliced / "simulated.nhx.emf.gz"],
        "subtrees": ["--subtrees", tmp_path / "sets"],
        "neither": [],
    }
    inputs = [
        *source[given],
        "--alignments",
        spliced / "alignments.fasta.gz",
        "--species-tree",
        spliced / "species_tree.nwk",
    ]
    inputs += [
        "--gene-map",
        spliced / "gene_map.tsv.gz",
        "--species-map",
        benchmark.species_map(spliced, tmp_path / "map"),
    ]
    assert cli("correct", *inputs, "--method", "joint", "--out", tmp_path / "out") == 0
    assert {row["alignment"] for row in table(tmp_path / "out" / "families.tsv")} == {"used"}
    assert distances(tmp_path / "out" / "corrected.nhx.gz", str(spliced / "true_trees.nwk.gz")).mean() < 0.06
    assert cli("validate", *inputs, "--methods", "support") == 0
    assert capsys.readouterr().out.splitlines()[1].split("\t")[2] == "7"  # One family has under four genes.
