Signature: 8a477f597d28d172789f06886806bc55
# fmm-cache rebuilds these files on demand, so backups can skip them.
