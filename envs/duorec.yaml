# The libraries of every job, at the versions of requirements.txt. The duorec package itself is taken from where
# Snakemake runs. Snakemake and PyYAML are left out, since only the Snakefile needs them.
channels:
  - conda-forge
dependencies:
  - python=3.12
  - pip
  - pip:
      - biopython==1.88
      - dendropy==5.1.3
      - isal==1.9.1
      - jinja2==3.1.6
      # On ARM Linux, pip has to compile Kalign. Only unaligned sequences and isoforms need it.
      - kalign-python==4.0.0
      - llvmlite==0.50.0
      - matplotlib==3.11.2
      - numba==0.68.1
      - numpy==2.5.5
      - orjson==3.13.0
      - pandas==3.1.2
      - psutil==7.2.2
      - quickjs-ng==0.17.0.2
      - requests==2.34.2
      - scipy==1.18.1
      - tqdm==4.70.2
      - urllib3==2.8.1
      - veryfasttree==4.0.4.1
      - xlsxwriter==3.3.7
