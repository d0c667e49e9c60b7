"""The peptides and species trees of Ensembl's divisions, from a local mirror."""

import gzip

import pytest
from helpers import lines, workflow, write

from duorec import DuorecError
from duorec.io.fetch.ensembl import EnsemblRelease
from duorec.io.fetch.peptides import PeptideSource, bsd_sum
from duorec.io.options import SizeLimits
from duorec.workflow.peptides import gather_isoforms, read_warnings

GENES = {"own_plant": "AT1G01.1", "in_collection": "YAL1", "caenorhabditis_elegans": "WBGene01", "absent": "X"}
DUMP = "".join(f"SEQ {species} p{gene} 1 1 9 1 {gene} NULL\n" for species, gene in GENES.items())
DUMP += f"DATA\n({','.join(f'p{gene}' for gene in GENES.values())});\n//\n"


@pytest.mark.parametrize(
    "listing",
    [
        {"species_EnsemblPlants.txt": "A b\tin_collection\tN\tx1_collection_core_57_110_1\t3\t\n"},
        {"fasta/": '<a href="other_collection/">other</a> <a href="x1_collection/">x1</a>'},
    ],
)
def test_each_species_peptides_are_found_where_its_division_keeps_them(listing, mirror, tmp_path):
    release = EnsemblRelease(110, f"{mirror.url}/pub/plants", "plants")
    source = PeptideSource(release.folder_url(), "plants", release.other_folder_urls(), tmp_path / "downloads")
    arguments = (str(write(tmp_path / "dump", DUMP)), source, SizeLimits(), tmp_path / "downloads" / "all.gz")
    with pytest.raises(DuorecError, match="no peptides of any species"):
        gather_isoforms(*arguments)

    mirror.files.update({f"/pub/plants/release-57/{name}": text.encode() for name, text in listing.items()})
    folders = ["plants/release-57/fasta", "plants/release-57/fasta/x1_collection", "release-110/fasta"]
    for (species, gene), folder in zip(GENES.items(), folders, strict=False):
        version = "" if species == "own_plant" else ".1"
        packed = gzip.compress(f">p{gene} pep gene:{gene}{version}\nMKV\n>other pep gene:{gene}9\nMKV\n".encode())
        checksum = bsd_sum(write(tmp_path / "one", packed))
        mirror.files[f"/pub/{folder}/{species}/pep/S.pep.all.fa.gz"] = packed
        mirror.files[f"/pub/{folder}/{species}/pep/CHECKSUMS"] = f"{checksum} 1 S.pep.all.fa.gz\n".encode()
    source = PeptideSource(release.folder_url(), "plants", release.other_folder_urls(), tmp_path / "downloads")
    gather_isoforms(arguments[0], source, *arguments[2:])
    genes = {line.split()[2] for line in lines(arguments[3]) if line.startswith(">")}
    assert genes == {"gene:AT1G01.1", "gene:YAL1", "gene:WBGene01"}
    assert ["no peptides of 'absent'" in warning for warning in read_warnings(arguments[3])] == [True]


def test_the_addresses_of_the_plants():
    release = EnsemblRelease(110, division="plants")
    assert release.species_tree().urls[0].endswith("/release/110/conf/plants/species_tree.topology.nw")
    assert release.other_folder_urls()[0] == "https://ftp.ensembl.org/pub/release-110"
    assert EnsemblRelease().other_folder_urls() == []


@pytest.mark.slow
def test_the_plants_need_no_species_tree_of_the_users(tmp_path):
    assert "download_species_tree" in workflow(tmp_path, "--dry-run", division="plants", release=110)


def test_a_taxonomy_as_compara_writes_it_by_hand(project):
    """It has commas after last children, nodes of one child, repeated subgenomes and three clades at the top."""
    taxonomy = "(\n (\n  human,\n\t mouse,\n ) Mammalia,\n (\n  chicken,\n )Aves,\n (frog,(frog_A,frog_A,),),\n)Top;\n"
    project.add({"species.nwk": taxonomy, "t": "((a_human,b_mouse),(c_chicken,d_frog));"})
    (row,) = project.correct("--trees t --prune-species --resolve-species-tree")
    assert row["status"] == "ok"
    assert "'frog_A' more than once" in project.refusal("--trees t --resolve-species-tree")
