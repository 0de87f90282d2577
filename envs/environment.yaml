# conda env create --file envs/environment.yaml && conda activate chirptrack && pip install .
name: chirptrack
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - astropy==8.0.3
      - astropy-healpix==2.0.1
      - gwosc==0.8.3
      - h5py==3.16.0
      - igwn-ligolw==2.1.1
      - igwn-segments==2.1.1
      - lalsuite==8.0.2
      - ligo.skymap==2.5.4
      - matplotlib==3.11.2
      - numba==0.68.1
      - numpy==2.3.5
      - pandas==2.3.3
      - pycbc==2.11.0
      - pydantic==2.14.4
      - pyfftw==0.15.1
      - pyerfa==2.0.1.5
      - pyyaml==6.0.5
      - requests==2.34.2
      - scipy==1.16.3
      - snakemake[reports]==9.27.2
      - tenacity==9.2.1
      - tqdm==4.70.2
