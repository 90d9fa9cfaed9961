/* Saved states. As bytes, one is followed by a checksum that also ties it to this export. */

static uint64_t fnv_1a(uint64_t hash, const void *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) hash = (hash ^ ((const unsigned char *)bytes)[i]) * 0x100000001b3u;
    return hash;
}

static uint64_t checksum(const Instance *it, const void *state) {
    const char *token = it->contents->token;
    return fnv_1a(fnv_1a(0xcbf29ce484222325u, token, strlen(token)), state, sizeof(State));
}

enum { SERIALISED_SIZE = sizeof(State) + sizeof(uint64_t) };

static Status store(Instance *it, const void *state, void **saved) {
    if (!*saved) *saved = malloc(sizeof(State));
    if (!*saved) return REFUSE(it, "Out of memory.");
    memcpy(*saved, state, sizeof(State));
    return CORE_OK;
}

CORE_API Status core_save(Instance *it, void **saved) {
    TRY(expect_phase(it, ANY_PHASE & ~ASKING, "save the state"));
    TRY(expect_pointer(it, saved != NULL));
    return store(it, &it->state, saved);
}

CORE_API Status core_restore(Instance *it, const void *saved) {
    TRY(expect_phase(it, ANY_PHASE & ~ASKING, "restore a state"));
    TRY(expect_pointer(it, saved != NULL));
    if (((const State *)saved)->kind != it->state.kind)
        return REFUSE(it, "Model Exchange and Co-Simulation cannot take each other's saved states.");
    memcpy(&it->state, saved, sizeof(State));
    return CORE_OK;
}

CORE_API Status core_discard(Instance *it, void **saved) {
    if (!it) return CORE_ERROR;
    if (saved) {
        free(*saved);
        *saved = NULL;
    }
    return CORE_OK;
}

CORE_API Status core_serialised_size(Instance *it, size_t *size) {
    TRY(expect_pointer(it, size != NULL));
    *size = SERIALISED_SIZE;
    return CORE_OK;
}

CORE_API Status core_serialise(Instance *it, const void *saved, void *bytes, size_t size) {
    TRY(expect_pointer(it, saved && bytes));
    if (size < SERIALISED_SIZE) return REFUSE(it, "A saved state takes %d bytes.", SERIALISED_SIZE);
    const uint64_t sum = checksum(it, saved);
    memcpy(bytes, saved, sizeof(State));
    memcpy((char *)bytes + sizeof(State), &sum, sizeof sum);
    return CORE_OK;
}

CORE_API Status core_deserialise(Instance *it, const void *bytes, size_t size, void **saved) {
    TRY(expect_pointer(it, bytes && saved));
    uint64_t sum;
    if (size >= SERIALISED_SIZE) {
        memcpy(&sum, (const char *)bytes + sizeof(State), sizeof sum);
        if (sum == checksum(it, bytes)) {
            /* The standard makes this a new copy: the importer need not have cleared the pointer. */
            *saved = NULL;
            return store(it, bytes, saved);
        }
    }
    return REFUSE(it, "These bytes are damaged, or are no saved state of this FMU.");
}
