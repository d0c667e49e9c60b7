"""Find and download the file of all peptides of a species in an Ensembl release."""

import re
from collections.abc import Iterator
from pathlib import Path

import requests

from ...errors import DuorecError
from ..files import safe_file_name
from .client import Client, NoSuchFile, Patience
from .download import download
from .ensembl import Remote

# A line of CHECKSUMS has a file's checksum, its size and its name.
_LISTED_PEPTIDES = re.compile(r"^\s*(\d+)\s+\d+\s+(\S+\.pep\.all\.fa\.gz)\s*$", re.MULTILINE)
# In a division's list of species, the second field is the species, and a later one is the name of its database.
_SPECIES_IN_COLLECTION = re.compile(r"^[^\t\n]*\t([^\t\n]+)\t.*\t(\w+_collection)_core_", re.MULTILINE)
_LINK_TO_COLLECTION = re.compile(r"""href=["'](?:[^"']*/)?(\w+_collection)/?["']""")


class PeptideSource:
    def __init__(self, release_url: str, division: str, other_release_urls: list[str], downloads: Path) -> None:
        """`other_release_urls` are those of the divisions from which this one borrows species."""
        self.release_url = release_url
        self._division = division
        self._other_release_urls = other_release_urls
        self._downloads = downloads
        self._texts: dict[str, str] = {}

    def fetch(self, species: str) -> Path | None:
        """The species' file, which is downloaded and checked unless it is there already. None if the server has none.

        A server that fails in any other way stops the run, since the next attempt may succeed.
        """
        folder = self._downloads / safe_file_name(species, set())
        peptides = folder / "pep.all.fa.gz"
        if peptides.exists():
            return peptides
        for url in self._folder_urls(species):
            # The name of the file holds the assembly, so it can be learnt only from the list of checksums.
            if listed := _LISTED_PEPTIDES.search(self._text_at(f"{url}/CHECKSUMS")):
                expected, name = listed.groups()
                unchecked = folder / "unchecked.gz"
                download(Remote([f"{url}/{name}"], []), unchecked)
                _check_sum(unchecked, int(expected), f"{url}/{name}")
                return unchecked.replace(peptides)
        return None

    def _folder_urls(self, species: str) -> Iterator[str]:
        """The folders that may hold a species' peptides. The server's lists are fetched only when needed."""
        fasta = f"{self.release_url}/fasta"
        yield f"{fasta}/{species}/pep"
        species_list = self._text_at(f"{self.release_url}/species_Ensembl{self._division.capitalize()}.txt")
        if collection := dict(_SPECIES_IN_COLLECTION.findall(species_list)).get(species):
            yield f"{fasta}/{collection}/{species}/pep"
        yield from (f"{url}/fasta/{species}/pep" for url in self._other_release_urls)
        if not species_list:  # A mirror may lack that list, but show the folders of the collections.
            for collection in dict.fromkeys(_LINK_TO_COLLECTION.findall(self._text_at(f"{fasta}/"))):
                yield f"{fasta}/{collection}/{species}/pep"

    def _text_at(self, url: str) -> str:
        """The text of a small file, or nothing if there is no such file."""
        if url not in self._texts:
            with requests.Session() as session:
                try:
                    self._texts[url] = Client(session, Patience()).read_text(url)
                except NoSuchFile:
                    self._texts[url] = ""
        return self._texts[url]


def _check_sum(path: Path, expected: int, url: str) -> None:
    found = bsd_sum(path)
    if found != expected:
        path.unlink()
        raise DuorecError(f"Cannot download {url}: its checksum is {found}, but the server lists {expected}.")


def bsd_sum(path: Path) -> int:
    """The checksum that Ensembl's CHECKSUMS files list: 16 bits, rotated right before each byte is added."""
    total = 0
    for byte in path.read_bytes():
        total = ((total >> 1) + ((total & 1) << 15) + byte) & 0xFFFF
    return total
