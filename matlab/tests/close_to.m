function close_to(found, right, tolerance)
    % Fails unless all entries agree to a relative tolerance. The second may be one number.
    assert(isscalar(right) || isequal(size(found), size(right)), 'the size is %s', mat2str(size(found)));
    misses = abs(found(:) - right(:)) - tolerance * abs(right(:));
    assert(~isempty(misses) && all(misses <= 0), 'it is %g past the tolerance', max(misses));
end
