# From the top of the checkout: docker build -f containers/Dockerfile -t parbdg .
# The image contains FFTW, which is under the GPL.
ARG BASE=debian:12-slim
FROM ${BASE}
COPY . /opt/parbdg
RUN /opt/parbdg/containers/install
ENV PATH=/opt/parbdg/.venv/bin:$PATH \
    OMPI_ALLOW_RUN_AS_ROOT=1 \
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 \
    OMPI_MCA_btl_vader_single_copy_mechanism=none
WORKDIR /data
CMD ["parbdg", "--help"]
