/* The MEX gateway: [results, notes] = gateway(call, arguments).
 *
 * The arguments are a struct of real double arrays and texts, and so are the results. A note is a row of a cell
 * array: an identifier, an argument, a text and some numbers. lib.rs is the other side of these types. */

#include <stddef.h>
#include <string.h>

#include "mex.h"

enum { NAME = 64, AXES = 8, FIELDS = 128 };

typedef struct {
    const char *name;
    /* NULL for an array. */
    const char *text;
    const double *data;
    size_t rank;
    size_t dims[AXES];
    /* For a result that is logical, and for a note. */
    int is_logical;
    const char *identifier;
} Item;

typedef struct {
    const Item *items;
    size_t count;
} Reply;

const Reply *cellfree_call(const char *call, const Item *arguments, size_t count);
void cellfree_free(void);
int cellfree_is_new(void);

/* A text that is long, or has several rows, becomes one that names nothing. */
static void read_text(const mxArray *array, char *text) {
    text[0] = '\0';
    if (mxGetM(array) > 1 || mxGetString(array, text, NAME) != 0) {
        strcpy(text, "...");
    }
}

static void read_item(const mxArray *array, Item *item, char *text) {
    size_t axis;
    if (array != NULL && mxIsChar(array)) {
        read_text(array, text);
        item->text = text;
        return;
    }
    if (array == NULL || !mxIsDouble(array) || mxIsComplex(array) || mxIsSparse(array)) {
        mexErrMsgIdAndTxt("cellfree:Type", "%s must be an array of numbers", item->name);
    }
    item->rank = (size_t)mxGetNumberOfDimensions(array);
    if (item->rank > AXES) {
        mexErrMsgIdAndTxt("cellfree:Shape", "%s has more than %d axes", item->name, AXES);
    }
    for (axis = 0; axis < item->rank; axis++) {
        item->dims[axis] = (size_t)mxGetDimensions(array)[axis];
    }
    item->data = mxGetPr(array);
}

static mxArray *new_array(const Item *item) {
    mwSize dims[AXES] = {0};
    size_t i, count = 1;
    mxArray *array;
    for (i = 0; i < item->rank; i++) {
        dims[i] = (mwSize)item->dims[i];
        count *= item->dims[i];
    }
    if (item->is_logical) {
        mxLogical *flags;
        array = mxCreateLogicalArray((mwSize)item->rank, dims);
        flags = mxGetLogicals(array);
        for (i = 0; i < count; i++) {
            flags[i] = item->data[i] != 0.0;
        }
    } else {
        array = mxCreateUninitNumericArray((mwSize)item->rank, dims, mxDOUBLE_CLASS, mxREAL);
        if (count > 0) {
            memcpy(mxGetPr(array), item->data, count * sizeof(double));
        }
    }
    return array;
}

static void write_reply(const Reply *reply, mxArray *results[]) {
    size_t i, row = 0, notes = 0;
    for (i = 0; i < reply->count; i++) {
        notes += reply->items[i].identifier != NULL;
    }
    results[0] = mxCreateStructMatrix(1, 1, 0, NULL);
    results[1] = mxCreateCellMatrix((mwSize)notes, 4);
    for (i = 0; i < reply->count; i++) {
        const Item *item = &reply->items[i];
        if (item->identifier == NULL) {
            mxSetFieldByNumber(results[0], 0, mxAddField(results[0], item->name), new_array(item));
        } else {
            mxSetCell(results[1], (mwIndex)row, mxCreateString(item->identifier));
            mxSetCell(results[1], (mwIndex)(row + notes), mxCreateString(item->name));
            mxSetCell(results[1], (mwIndex)(row + 2 * notes), mxCreateString(item->text));
            mxSetCell(results[1], (mwIndex)(row + 3 * notes), new_array(item));
            row++;
        }
    }
}

void mexFunction(int result_count, mxArray *results[], int given_count, const mxArray *given[]) {
    Item items[FIELDS];
    char call[NAME], texts[FIELDS][NAME];
    int i, count;

    /* Rust's thread-local destructors would crash after an unload. mexIsLocked would take Octave 3 ms. */
    if (cellfree_is_new()) {
        mexLock();
    }
    if (result_count != 2 || given_count != 2 || !mxIsChar(given[0]) || !mxIsStruct(given[1]) ||
        mxGetNumberOfElements(given[1]) != 1 || mxGetNumberOfFields(given[1]) > FIELDS) {
        mexErrMsgIdAndTxt("cellfree:Usage", "the gateway takes a name and a struct, and has two results");
    }
    read_text(given[0], call);
    count = mxGetNumberOfFields(given[1]);
    memset(items, 0, (size_t)count * sizeof(Item));
    for (i = 0; i < count; i++) {
        items[i].name = mxGetFieldNameByNumber(given[1], i);
        read_item(mxGetFieldByNumber(given[1], 0, i), &items[i], texts[i]);
    }
    write_reply(cellfree_call(call, items, (size_t)count), results);
    cellfree_free();
}
