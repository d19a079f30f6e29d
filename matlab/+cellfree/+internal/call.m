function [result, marks] = call(name, subject, given)
    % Runs a call of the native table on a struct and some options, a chunk of drops at a time.
    %
    % With two results, the fields failed and errors go to the second.
    persistent is_matlab no_errors
    if isempty(is_matlab)
        is_matlab = ~exist('OCTAVE_VERSION', 'builtin');
        no_errors = errors_of({});
    end
    progress = [];
    marking = false;
    if any(isfield(given, {'progress', 'errors'}))
        [given, progress, marking] = take_controls(given);
    end
    if is_matlab && ~isfield(given, 'threads')
        % That is 1 on a worker of parfor.
        given.threads = maxNumCompThreads();
    end
    flat = cellfree.internal.flatten(subject, given);
    result = struct();
    warnings = {};
    failures = {};
    done = 0;
    drops = 1;
    while done < drops
        [part, notes] = cellfree.internal.gateway(name, flat);
        first = done;
        if ~isempty(notes)
            [result, warnings, failures] = take_notes(notes, result, warnings, failures);
        end
        drops = part.chunk(1);
        done = part.chunk(2);
        flat.chunk = part.chunk(2:3);
        if done == 0
            return
        elseif ~isempty(failures) && ~marking
            break
        elseif first == 0 && done == drops
            result = part;
        else
            if first == 0
                [result, names, each] = with_constants(result, part, drops);
            end
            for i = 1:numel(names)
                result.(names{i})(first * each(i) + 1:done * each(i)) = part.(names{i});
            end
        end
        if ~isempty(progress)
            progress(done - first);
        end
    end
    if ~isempty(warnings)
        tell(warnings, drops);
    end
    marks.failed = false(1, 1, drops);
    marks.errors = no_errors;
    if ~isempty(failures)
        if ~marking
            error(failures{1, 1}, '%s', failures{1, 3});
        end
        marks.errors = errors_of(failures);
        marks.failed([marks.errors.drop]) = true;
    end
    if part.chunk(4)
        result = joined(result);
    end
    if isfield(result, 'lower')
        result.bounds = struct('lower', result.lower, 'upper', result.upper);
        result = rmfield(result, {'lower', 'upper', 'chunk'});
    else
        result = rmfield(result, 'chunk');
    end
    if nargout < 2
        result.failed = marks.failed;
        result.errors = marks.errors;
    end
end

function [given, progress, marking] = take_controls(given)
    progress = [];
    marking = false;
    if isfield(given, 'progress')
        progress = given.progress;
        given = rmfield(given, 'progress');
        if ~isa(progress, 'function_handle')
            error('cellfree:Type', 'progress is a %s, but it must be a function handle', class(progress));
        end
    end
    if isfield(given, 'errors')
        marking = isequal(given.errors, 'mark');
        if ~marking && ~isequal(given.errors, 'raise')
            error('cellfree:Invalid', 'errors must be ''raise'' or ''mark''');
        end
        given = rmfield(given, 'errors');
        given.keeps_going = double(marking);
    end
end

function [result, warnings, failures] = take_notes(notes, result, warnings, failures)
    [roles, identifiers] = strtok(notes(:, 1));
    notes(:, 1) = strtrim(identifiers);
    for row = find(strcmp(roles, 'error'))'
        error(notes{row, 1}, '%s', notes{row, 3});
    end
    for row = find(strcmp(roles, 'size'))'
        result.(notes{row, 2}) = zeros(notes{row, 4});
    end
    for row = find(strcmp(roles, 'logical_size'))'
        result.(notes{row, 2}) = false(notes{row, 4});
    end
    warnings = [warnings; notes(strcmp(roles, 'warning'), :)];
    failures = [failures; notes(strcmp(roles, 'failure'), :)];
end

function [result, names, each] = with_constants(result, part, drops)
    % The result so far has the arrays of the whole stack. Their names come back with their entries in a drop.
    names = fieldnames(result);
    each = cellfun('prodofsize', struct2cell(result)) / drops;
    for name = fieldnames(rmfield(part, names))'
        result.(name{1}) = part.(name{1});
    end
end

function tell(warnings, drops)
    % One warning for each topic. Its numbers are the first drop and the count.
    while ~isempty(warnings)
        same = strcmp(warnings(:, 1), warnings{1, 1});
        numbers = vertcat(warnings{same, 4});
        where = '';
        if drops > 1
            where = sprintf('%d of %d drops, first drop %d: ', sum(numbers(:, 2)), drops, numbers(1));
        end
        warning(warnings{1, 1}, '%s%s', where, warnings{1, 3});
        warnings(same, :) = [];
    end
end

function result = joined(result)
    % Makes the complex results from their two parts.
    names = fieldnames(result);
    for name = regexprep(names(~cellfun('isempty', regexp(names, '_im$', 'once')))', '_im$', '')
        result.(name{1}) = complex(result.(name{1}), result.([name{1}, '_im']));
        result = rmfield(result, [name{1}, '_im']);
    end
    vectors = {'channels', 'precoders'};
    for name = vectors(isfield(result, vectors))
        sizes = [size(result.(name{1})), 1];
        result.(name{1}) = reshape(result.(name{1}), [sizes(1) * sizes(2), sizes(3:end)]);
    end
end

function errors = errors_of(failures)
    % A failure's numbers are its drop, its value, two bounds and its entry.
    fields = cell(size(failures, 1), 7);
    for row = 1:size(failures, 1)
        found = failures{row, 4};
        fields(row, :) = [failures(row, 1:3), {found(1), found(2), found(3:4), found(5:end)}];
    end
    errors = cell2struct(fields, {'identifier', 'argument', 'message', 'drop', 'value', 'bounds', 'entry'}, 2);
end
