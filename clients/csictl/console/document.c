#include "csictl/console/document.h"

#include <openssl/evp.h>
#include <openssl/sha.h>

#include "format/json.h"

Csictl__Setting *document_setting(const struct console *console, struct arena *arena)
{
    Csictl__Setting *setting = NEW_OWN(arena, setting);

    setting->kind = "daemon";
    if (console->fleet)
        setting->kind = "fleet";
    if (console->replayed)
        setting->kind = "replay";
    setting->title = (char *)console->title;
    setting->version = CSID_VERSION;
    return setting;
}

static bool is_of_kind(const struct console_asset *asset, const char *extension)
{
    return !strcmp(strrchr(asset->name, '.'), extension);
}

static char *list_hashes(const char *extension, struct arena *arena)
{
    char *list = "";

    for (const struct console_asset *asset = console_assets; asset->name; asset++) {
        uint8_t digest[SHA256_DIGEST_LENGTH], encoded[2 * SHA256_DIGEST_LENGTH];

        if (!is_of_kind(asset, extension))
            continue;
        SHA256((const uint8_t *)asset->text, strlen(asset->text), digest);
        EVP_EncodeBlock(encoded, digest, sizeof digest);
        list = arena_format(arena, "%s 'sha256-%s'", list, (const char *)encoded);
    }
    return list;
}

char *document_policy(bool is_served, struct arena *arena)
{
    return arena_format(arena,
                        "default-src 'none'; script-src%s; style-src%s; img-src data:; "
                        "base-uri 'none'; form-action 'none'%s",
                        list_hashes(".js", arena), list_hashes(".css", arena),
                        is_served ? "; connect-src 'self'; frame-ancestors 'none'" : "");
}

static void add_assets(struct buffer *out, const char *extension, const char *before,
                       const char *after)
{
    for (const struct console_asset *asset = console_assets; asset->name; asset++)
        if (is_of_kind(asset, extension))
            buffer_print(out, "%s%s%s\n", before, asset->text, after);
}

/* JSON has "<" only within strings. Escaped, no user's text can end the element. */
static void add_data(struct buffer *out, const char *id, const char *json)
{
    buffer_print(out, "<script type=\"application/json\" id=\"%s\">", id);
    while (*json) {
        size_t plain = strcspn(json, "<");

        buffer_add(out, json, plain);
        json += plain;
        if (*json) {
            buffer_print(out, "\\u003c");
            json++;
        }
    }
    buffer_print(out, "</script>\n");
}

void document_print(struct buffer *out, const Csictl__Setting *setting, const char *answers)
{
    struct arena arena = {0};
    struct buffer json = {0};

    buffer_print(out, "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n");
    if (answers)
        buffer_print(out, "<meta http-equiv=\"Content-Security-Policy\" content=\"%s\">\n",
                     document_policy(false, &arena));
    add_assets(out, ".css", "<style>", "</style>");
    add_assets(out, ".html", "", "");
    format_json_print(&json, setting);
    add_data(out, "setting", buffer_text(&json));
    if (answers)
        add_data(out, "answers", answers);
    add_assets(out, ".js", "<script>", "</script>");
    buffer_free(&json);
    arena_free(&arena);
}
